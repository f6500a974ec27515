//go:build linux

package proof

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/testutil/netns"
	"github.com/nines/nines/internal/testutil/peers"
)

const nginxConfig = `pid /run/%s.pid;
error_log /dev/null;
events {}
http {
	access_log off;
	client_body_temp_path /run/body;
	proxy_temp_path /run/proxy;
	fastcgi_temp_path /run/fastcgi;
	uwsgi_temp_path /run/uwsgi;
	scgi_temp_path /run/scgi;
	server { listen %d; return 200 "ok"; }
}
`

const haproxyConfig = `global
	nbthread 1
	maxconn 500
defaults
	mode http
	timeout connect 200ms
	timeout client 5s
	timeout server 5s
	retries 2
	option redispatch 1
listen site
	bind :80
	default-server check inter 100ms fall 2 rise 1
	server web1 %s:80
	server web2 %s:80
`

// scenarioHead has the hosts: proxy, and the two copies of web.
const scenarioHead = `version: 1
time_unit: s
hosts:
  proxy: {ssh: root@$PROXY, identity_file: proxy/key, known_hosts: proxy/known_hosts, ssh_config: /dev/null}
  web: {ssh: [root@$WEB1, root@$WEB2], identity_file: "web{i}/key", known_hosts: "web{i}/known_hosts", ssh_config: /dev/null}
`

// site is HAProxy on one host, over nginx on two others.
type site struct {
	t     *testing.T
	dir   string
	proxy *netns.Host
	web   [2]*netns.Host
	// residents are the processes that were there before nines came.
	residents map[int]process
}

// enter runs the test again in namespaces of its own, as netns.Enter does. There
// it returns a site with no hosts, whose folder bin is to be their whole PATH, so
// that the real power commands are out of reach.
func enter(t *testing.T, programs ...string) (*site, *netns.Network) {
	peers.Root(t)
	s := &site{t: t, dir: t.TempDir()}
	require.NoError(t, os.Mkdir(s.path("bin"), 0o700))
	for _, tool := range append(strings.Fields("sh sleep flock rm cat readlink id date stat setsid mkdir rmdir mv nft fallocate"), programs...) {
		require.NoError(t, os.Symlink(peers.Program(t, tool), s.path("bin", tool)))
	}
	peers.Program(t, "sshd")
	output, err := build()
	require.NoError(t, err, "building nines:\n%s", output)
	t.Parallel()
	return s, netns.Enter(t)
}

// withSite runs a test in namespaces of its own, with the site up.
func withSite(t *testing.T, test func(*site)) {
	s, network := enter(t, "haproxy", "nginx")
	if network == nil {
		return
	}
	s.install()
	s.proxy, s.web[0], s.web[1] = s.addHost(network, "proxy"), s.addHost(network, "web1"), s.addHost(network, "web2")
	s.write("haproxy.cfg", fmt.Sprintf(haproxyConfig, s.web[0].Address, s.web[1].Address))
	s.start(s.web[0], "start-nginx web")
	s.start(s.web[1], "start-nginx web")
	s.start(s.proxy, "start-haproxy")
	s.residents = processes()
	peers.Await(t, "the site", func() bool { return serves(s.proxy.Address) })
	test(s)
}

// install writes the site's scripts. The stand-in for systemctl only leaves a
// file, and the test then plays the hardware.
func (s *site) install() {
	s.write("bin/systemctl", "#!/bin/sh\n"+`[ "$1" = is-system-running ] || echo "$2" >"$HOME/power"`)
	s.write("bin/start-nginx", fmt.Sprintf("#!/bin/sh\nexec nginx -e /dev/null -c '%s'/$1.conf", s.dir))
	s.write("bin/start-haproxy", fmt.Sprintf("#!/bin/sh\nexec haproxy -D -p /run/haproxy.pid -f '%s'", s.path("haproxy.cfg")))
	s.write("web.conf", fmt.Sprintf(nginxConfig, "web", 80))
	s.write("admin.conf", fmt.Sprintf(nginxConfig, "admin", 81))
}

func (s *site) addHost(network *netns.Network, name string) *netns.Host {
	host := network.AddHost("PATH=" + s.path("bin"))
	require.NoError(s.t, os.Symlink(host.SSH.Dir, s.path(name)))
	client, err := remote.New(name, host.SSH.Host(), remote.Options{})
	require.NoError(s.t, err)
	defer client.Close()
	found, err := client.Run(s.t.Context(), "command -v systemctl; command -v reboot; :")
	if require.NoError(s.t, err); strings.TrimSpace(found) != s.path("bin", "systemctl") {
		s.t.Fatalf("a session can reach the real power commands: %s", found)
	}
	return host
}

func (s *site) start(host *netns.Host, command string) {
	host.Run(fmt.Sprintf("PATH='%s' %s >/dev/null 2>&1", s.path("bin"), command))
}

func (s *site) path(names ...string) string { return filepath.Join(s.dir, filepath.Join(names...)) }

func (s *site) write(name, text string) {
	require.NoError(s.t, os.WriteFile(s.path(name), []byte(text), 0o700))
}

// run starts a run of the site's hosts and the rest of a scenario.
func (s *site) run(out, scenario string, args ...string) *controller {
	return s.experiment("run", out, scenario, args...)
}

func (s *site) experiment(command, out, scenario string, args ...string) *controller {
	addresses := strings.NewReplacer("$PROXY", s.proxy.Address, "$WEB1", s.web[0].Address, "$WEB2", s.web[1].Address)
	s.write("site.yaml", addresses.Replace(scenarioHead+scenario))
	return s.nines(append([]string{command, "site.yaml", "--yes", "--out", out}, args...)...)
}

func serves(address string) bool {
	client := http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + address)
	if err != nil {
		return false
	}
	_ = response.Body.Close()
	return response.StatusCode == http.StatusOK
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (s *site) read(name string) string {
	text, err := os.ReadFile(s.path(name))
	require.NoError(s.t, err)
	return string(text)
}
