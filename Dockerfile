FROM python:3.12.8-slim-bookworm

COPY . /src
RUN pip install --no-cache-dir --constraint /src/requirements.txt /src \
    && rm -r /src \
    && useradd --uid 10001 --no-create-home fourche \
    && install -d -o fourche /data

USER 10001
# Beyond loopback the service needs tokens: mount a file, and set FOURCHE_TOKENS_FILE.
ENV FOURCHE_HOST=0.0.0.0 FOURCHE_PORT=8000 FOURCHE_DATA_DIR=/data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=20s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz')"]
ENTRYPOINT ["fourche"]
CMD ["serve"]
