"""From a model's transform to prices, Greeks and implied volatilities."""
