"""What each vendor and each venue does, as data. It steers the stages, and reads nothing itself.

In: the files in `data/profiles/`, or a caller's own. Out: a `Profile`, and the usual `words`.
"""

from smilefit.quotes.profiles.schema import DOCUMENTS, Profile

PROFILES = {
    name: Profile.model_validate(each, context="shipped") for name, each in DOCUMENTS.items()
}
US = PROFILES["us"].venue
