#!/usr/bin/env bash
# serve_a_page.sh NGINX: fetches a file from a private nginx that proxies to itself, since its sources have no tests.
set -euo pipefail
site=$(mktemp -d)
mkdir "$site"/{logs,html}
head -c 300000 /dev/urandom >"$site/html/big"
cat >"$site/conf" <<END
user root;
master_process off;
daemon off;
events {}
http { server { listen unix:$site/socket; location /via/ { proxy_pass http://unix:$site/socket:/; } } }
END
"$1" -p "$site" -c conf &
server=$!
trap 'kill "$server"; rm -r "$site"' EXIT
curl -sf --noproxy '*' --retry 9 --retry-all-errors --unix-socket "$site/socket" http://localhost/via/big |
    cmp - "$site/html/big"
