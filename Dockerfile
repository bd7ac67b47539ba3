FROM python:3.11-slim AS build
RUN pip install --no-cache-dir uv==0.13.15
WORKDIR /source
COPY . .
RUN uv venv /opt/smilefit \
    && uv pip install --python /opt/smilefit/bin/python --compile-bytecode \
        --constraint requirements.lock .

FROM python:3.11-slim
RUN useradd --system --uid 10001 smilefit && install --directory --owner smilefit /data
COPY --from=build /opt/smilefit /opt/smilefit
ENV PATH=/opt/smilefit/bin:$PATH SMILEFIT_DATA_DIR=/data
USER 10001
WORKDIR /data
EXPOSE 8000
# Refuses to start until SMILEFIT_API_KEYS is set.
CMD ["smilefit", "serve", "--host", "0.0.0.0"]
