FROM debian:13-slim

COPY scripts/system-packages.sh /opt/
RUN bash /opt/system-packages.sh ca-certificates python3-venv python3-dev \
    && rm -rf /var/lib/apt/lists/*

COPY . /opt/source
RUN python3 -m venv /opt/venv && /opt/venv/bin/pip install --no-cache-dir /opt/source

# Compiled forms are cached in the home folder, so it is open to whoever `--user` names.
RUN useradd --create-home --uid 1000 solver && mkdir /data && chmod 1777 /home/solver /data
ENV PATH=/opt/venv/bin:/usr/local/bin:/usr/bin:/bin HOME=/home/solver
USER 1000:1000
WORKDIR /data
ENTRYPOINT ["python", "-m", "phasefield_hf"]
CMD ["--help"]
