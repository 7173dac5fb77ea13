# From the repository's root:
#   docker build -f deploy/Dockerfile --target cpu  -t plantopt:0.1.0 .
#   docker build -f deploy/Dockerfile --target cuda -t plantopt:0.1.0-cuda .
#   docker build -f deploy/Dockerfile --target cuda --build-arg CUDA=13 -t plantopt:0.1.0-cuda13 .
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS source
WORKDIR /source
COPY pyproject.toml README.md ./
COPY protos protos
COPY clients/python clients/python
COPY kernels kernels
COPY service service
COPY deploy/image deploy/image

FROM source AS cpu-build
RUN deploy/image/install.sh /opt/plantopt deploy/image/requirements.txt

# JAX's wheels bring CUDA; the node brings only the driver.
FROM source AS cuda-build
ARG CUDA=12
RUN deploy/image/install.sh /opt/plantopt deploy/image/requirements-cuda${CUDA}.txt

# It writes only under /tmp and /data, so the root file system can be read-only.
FROM ${BASE} AS runtime
RUN useradd --uid 10001 --no-create-home plantopt && install -d -o 10001 -g 10001 /data
ENV PATH=/opt/plantopt/venv/bin:/usr/local/bin:/usr/bin:/bin
ENV HOME=/tmp
ENV PLANTOPT_HOST=0.0.0.0
ENV PLANTOPT_DATA_DIR=/data
ENV PLANTOPT_CACHE_SEED=/opt/plantopt/cache
ENV PLANTOPT_CACHE_DIR=/tmp/cache
# Without it, jobs would lie in the container's own layer, or could not be written on a read-only root.
VOLUME /data
USER 10001:10001
EXPOSE 50051 9464
ENTRYPOINT ["plantopt"]
CMD ["serve"]

FROM runtime AS cuda
COPY --from=cuda-build /opt/plantopt /opt/plantopt
ENV PLANTOPT_DEVICE=gpu
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility
# GKE mounts the node's driver here, and does not tell the dynamic linker. The wheels' own libraries are found by JAX.
ENV LD_LIBRARY_PATH=/usr/local/nvidia/lib64
ENV PATH=${PATH}:/usr/local/nvidia/bin

FROM runtime AS cpu
COPY --from=cpu-build /opt/plantopt /opt/plantopt
