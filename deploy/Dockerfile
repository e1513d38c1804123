# Build from the repository's root: docker build -f deploy/Dockerfile -t pvportal .
FROM python:3.11-slim-bookworm

ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONUNBUFFERED=1
# For names in PDFs that the bundled font lacks, such as Chinese, Japanese, Korean and Hindi ones.
RUN apt-get update \
    && apt-get install -y --no-install-recommends fonts-noto-core fonts-noto-cjk \
    && rm -r /var/lib/apt/lists/*
COPY requirements.txt /tmp/
RUN pip install -r /tmp/requirements.txt
COPY . /tmp/source
RUN pip install -c /tmp/requirements.txt "/tmp/source[postgres]" \
    && rm -r /tmp/source \
    && useradd --system --uid 990 --home-dir /data pvportal \
    && install -d -o pvportal -m 700 /data

# The fitting code is compiled at the first start, for the processor that it finds, and kept with the data.
ENV PVPORTAL_DATA_DIR=/data NUMBA_CACHE_DIR=/data/compiled
USER pvportal
WORKDIR /data
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["pvportal"]
CMD ["serve", "--host", "0.0.0.0"]
