FROM mambaorg/micromamba:2 AS tools

FROM debian:13-slim

COPY scripts/system-packages.sh /opt/
RUN OWN_COMPILER=true bash /opt/system-packages.sh ca-certificates \
    && rm -rf /var/lib/apt/lists/*

COPY --from=tools /bin/micromamba /usr/local/bin/
COPY environment.yml /opt/
RUN micromamba env create --yes --prefix /opt/venv --file /opt/environment.yml \
    && micromamba clean --all --force-pkgs-dirs --yes

COPY . /opt/source
RUN /opt/venv/bin/python /opt/source/scripts/install-beside.py && rm -rf /root/.cache

# Compiled forms are cached in the home folder, so it is open to whoever `--user` names.
RUN useradd --create-home --uid 1000 solver && mkdir /data && chmod 1777 /home/solver /data
ENV PATH=/opt/venv/bin:/usr/local/bin:/usr/bin:/bin HOME=/home/solver
USER 1000:1000
WORKDIR /data
ENTRYPOINT ["python", "-m", "phasefield_hf"]
CMD ["--help"]
