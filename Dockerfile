FROM python:3.11.14-slim-bookworm AS build
# Any of aws, faces and torch, separated by commas. PyTorch's wheels bring their own CUDA libraries.
ARG EXTRAS=
WORKDIR /source
COPY . .
# A container may reach no package index, so it gets the extra `offline`, less dependencies that are never used.
RUN --mount=type=cache,target=/root/.cache/pip \
    python -m venv /opt/hearthwatch \
    && /opt/hearthwatch/bin/pip install --constraint constraints.txt ".${EXTRAS:+[$EXTRAS]}" \
    && /opt/hearthwatch/bin/pip install --constraint constraints.txt --no-deps rapidocr xllamacpp

FROM python:3.11.14-slim-bookworm
# llama.cpp needs OpenMP.
RUN apt-get update && apt-get install --yes --no-install-recommends libgomp1 && rm -rf /var/lib/apt/lists/*
# A new volume takes its owner from the folder that it covers.
RUN useradd --uid 10001 --create-home hearthwatch \
    && install --directory --owner hearthwatch --mode 700 /data \
    && install --directory --owner hearthwatch /cache /cameras
COPY --from=build /opt/hearthwatch /opt/hearthwatch
ENV PATH=/opt/hearthwatch/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    XDG_CACHE_HOME=/cache \
    HEARTHWATCH_DATA_DIR=/data \
    HEARTHWATCH_MEDIA_ROOT=/cameras
USER 10001
WORKDIR /data
EXPOSE 8090
ENTRYPOINT ["hearthwatch"]
CMD ["serve", "--host", "0.0.0.0"]
