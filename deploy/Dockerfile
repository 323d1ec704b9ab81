# From the top of the repository: docker build -f deploy/Dockerfile -t labcal .
FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/labcal \
 && /opt/labcal/bin/pip install --no-cache-dir --constraint /source/deploy/constraints.txt "/source[postgres,redis,oidc]"

FROM python:3.12-slim
COPY --from=build /opt/labcal /opt/labcal
RUN useradd --system --uid 900 labcal && install -d -o labcal -m 700 /var/lib/labcal
ENV PATH=/opt/labcal/bin:$PATH LABCAL_DATA_DIR=/var/lib/labcal PYTHONUNBUFFERED=1
USER labcal
VOLUME /var/lib/labcal
EXPOSE 8000
ENTRYPOINT ["labcal"]
CMD ["serve", "--host", "0.0.0.0"]
