# Puts Hearthwatch on the host's own network, where it can find cameras. It adds to docker-compose.yml:
#
#   docker compose -f docker-compose.yml -f docker-compose.host.yml up -d
services:
  app:
    network_mode: host
    ports: !reset []
    # No published port stands in front of it now, so it must itself listen no further than it is told.
    command: [serve, --host, "${LISTEN_ON:-127.0.0.1}", --port, "8090"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.build_opener(web.ProxyHandler({})).open("http://${LISTEN_ON:-127.0.0.1}:8090/api/health")
