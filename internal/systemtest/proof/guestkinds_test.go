//go:build linux

package proof

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/guest"
	"github.com/nines/nines/internal/testutil/netns"
	"github.com/nines/nines/internal/testutil/verify"
)

// handshake times the opening of a connection, which the guest's kernel answers.
func handshake(port string, limit time.Duration) time.Duration {
	began := time.Now()
	if conn, err := net.DialTimeout("tcp", net.JoinHostPort(guest.Address, port), limit); err == nil {
		_ = conn.Close()
	}
	return time.Since(began)
}

// download times a page, for a minute at most.
func (h realHost) download(path string) time.Duration {
	began := time.Now()
	response, err := (&http.Client{Timeout: time.Minute, Transport: &http.Transport{DisableKeepAlives: true}}).Get("http://" + guest.Address + path)
	if os.IsTimeout(err) {
		return time.Since(began)
	}
	require.NoError(h.t, err)
	defer func() { _ = response.Body.Close() }()
	require.Equal(h.t, http.StatusOK, response.StatusCode)
	verify.Must(io.Copy(io.Discard, response.Body))
	return time.Since(began)
}

func (h realHost) netemIsFeltThroughAConnection() {
	const queues = "tc qdisc show | cut -d' ' -f2,5; ls /sys/class/net"
	before := h.guest.Run(h.t, "head -c 100000 /dev/zero >/srv/www/large; "+queues)
	quickest := func(port string) time.Duration {
		return min(handshake(port, time.Minute), handshake(port, time.Minute), handshake(port, time.Minute))
	}
	run := h.inject(time.Hour, time.Minute,
		"kind: netem, delay: 400ms, jitter: 10ms, ports: [1], peers: [controller.example]", "kind: netem, delay: 400ms, direction: in, ports: [2]",
		"kind: netem, loss: 1, ports: [3, 22]", "kind: netem, rate: 200kbit, direction: out, ports: [80]")
	both, one, spared, lost, throttled := quickest("1"), quickest("2"), quickest("4"), handshake("3", 3*time.Second), h.download("/large")
	h.t.Logf("400 ms both ways: %v; one way: %v; another port: %v; 100 kB at 200 kbit/s: %v", both, one, spared, throttled)
	// A busy machine slows the guest, so the delays have only lower bounds.
	assert.Greater(h.t, both, 780*time.Millisecond)
	assert.Greater(h.t, one, 400*time.Millisecond)
	assert.Less(h.t, one, both)
	assert.Less(h.t, spared, 300*time.Millisecond)
	assert.GreaterOrEqual(h.t, lost, 3*time.Second)
	assert.Greater(h.t, throttled, 4*time.Second)
	h.kill(run)
	h.nines("recover", "run").exits(0) // over the port that loses every packet but its own
	assert.Less(h.t, quickest("3"), 300*time.Millisecond)
	assert.Equal(h.t, before, h.guest.Run(h.t, queues))

	h.kill(h.inject(15*time.Second, time.Second, "kind: netem, delay: 1s, peers: ["+netns.Controller+"]"))
	h.awaitClean()
	assert.Equal(h.t, before, h.guest.Run(h.t, queues))
}

// The web server does the work of each page, inside its unit's group.
func (h realHost) pressureSlowsWhatIsInTheGroup() {
	const group = "/sys/fs/cgroup/system.slice/web.service/"
	h.refused([2]string{"kind: pressure, unit: idle, cpu: 0.1", "no control group"}, [2]string{"kind: pressure, cgroup: /, cpu: 0.1", "no control group"})
	h.guest.Run(h.t, `mkdir -p /srv/www/cgi-bin && cd /srv/www/cgi-bin
page() { printf '#!/bin/sh\n%s\necho; echo ok\n' "$2" >"$1" && chmod +x "$1"; }
page cpu :
page io 'dd if=/dev/zero of=/var/tmp/written bs=64k count=16 oflag=direct 2>/dev/null'
page memory 'dd if=/dev/zero of=/dev/null bs=9M count=1 2>/dev/null'
systemctl set-property --runtime web CPUWeight=100 IOAccounting=yes CPUQuota=300%`)
	limits := "cd " + group + " && cat cpu.max io.max memory.high"
	before := h.guest.Run(h.t, limits)
	for page, limit := range map[string]string{"cpu": "cpu: 0.01", "io": "io: 200KB", "memory": "memory: 8MB"} {
		free := min(h.download("/cgi-bin/"+page), h.download("/cgi-bin/"+page))
		run := h.inject(time.Hour, time.Minute, "kind: pressure, unit: web, "+limit)
		starved := h.download("/cgi-bin/" + page)
		h.interrupt(run)
		h.t.Logf("%s: a page took %v, and %v without the fault", limit, starved, free)
		assert.Greater(h.t, starved, 2*free, limit)
		assert.Equal(h.t, before, h.guest.Run(h.t, limits))
	}
	h.kill(h.inject(10*time.Second, time.Second, "kind: pressure, cgroup: "+group+", cpu: 0.5, io: 1MB, memory: 1GB"))
	h.awaitClean()
	assert.Equal(h.t, before, h.guest.Run(h.t, limits))
}

func (h realHost) aFullDiskRefusesWrites() {
	const write = "dd if=/dev/zero of=/mnt/data bs=64k count=1 conv=fsync"
	h.guest.Run(h.t, "mount -t tmpfs -o size=8m none /mnt")
	h.refused([2]string{"kind: disk, path: /run", "the timer keeps its files"})
	h.kill(h.inject(20*time.Second, time.Second, "kind: disk, path: /mnt", "kind: disk, path: /var/tmp"))
	for _, folder := range []string{"/mnt", "/var/tmp"} {
		output, _ := h.guest.Try(h.t, strings.Replace(write, "/mnt", folder, 1))
		assert.Contains(h.t, output, "No space left", folder)
	}
	h.awaitClean()
	h.guest.Run(h.t, write+" && ! ls /var/tmp/*.filler && umount /mnt")
}

// image makes one of BusyBox's web server, since the guest reaches no registry.
func (h realHost) image(engine string) {
	h.guest.Run(h.t, `tar -ch -C / usr/bin/busybox srv/www/index.html $(ldd /usr/bin/busybox | grep -o '/[^ ]*') 2>/dev/null |
`+engine+` import --change 'CMD ["/usr/bin/busybox", "httpd", "-f", "-p", "8000", "-h", "/srv/www"]' - localhost/web`)
}

// felt wants a fault to silence an address, until it is repaired.
func (h realHost) felt(fault, address string) {
	h.t.Helper()
	answers := func() bool { return serves(address) }
	require.Eventually(h.t, answers, 2*time.Minute, time.Second)
	run := h.inject(time.Hour, time.Minute, fault)
	assert.False(h.t, answers(), fault)
	h.kill(run)
	assert.Contains(h.t, h.nines("recover", "run").exits(0), "c0: repaired")
	assert.Eventually(h.t, answers, 2*time.Minute, time.Second, fault)
}

func (h realHost) dockerContainersStopAnswering() {
	h.guest.Run(h.t, "systemctl start apparmor docker")
	h.image("docker")
	h.guest.Run(h.t, `docker compose -p shop -f - up -d <<YAML
services:
  web: {image: localhost/web, restart: always, stop_grace_period: 1s, ports: ["8080:8000"], networks: {default: {ipv4_address: 198.51.100.7, aliases: [www]}}}
networks: {default: {ipam: {config: [{subnet: 198.51.100.0/24}]}}}
YAML
docker run -d --rm --network none --name fleeting localhost/web`)
	h.refused(
		[2]string{"kind: container, container: fleeting", "--rm"},
		[2]string{"kind: container, container: fleeting, mode: disconnect", "no network of its own"},
		[2]string{"kind: container, service: webs", "no container on host vm belongs"},
	)
	for _, mode := range []string{"pause", "disconnect", "stop", "kill"} {
		h.felt("kind: container, service: web, project: shop, mode: "+mode, guest.Address+":8080")
	}
	verify.Text(h.t, h.guest.Run(h.t, "docker inspect -f '{{json .NetworkSettings.Networks}}' shop-web-1"), `"www"`, `"IPv4Address":"198.51.100.7"`)

	run := h.inject(time.Hour, time.Minute, "kind: container, container: shop-web-1, mode: kill, repair: self")
	h.awaitEvents(run, history.Repair, 1)
	h.interrupt(run)
	assert.Positive(h.t, verify.Must(strconv.Atoi(h.guest.Run(h.t, "docker inspect -f {{.RestartCount}} shop-web-1"))), "restarts by the policy")

	h.kill(h.inject(30*time.Second, time.Second, "kind: container, service: web, mode: pause", "kind: pressure, container: fleeting, cpu: 0.5"))
	h.awaitClean()
	assert.True(h.t, serves(guest.Address+":8080"))
	h.guest.Run(h.t, "docker rm -f fleeting shop-web-1 && systemctl stop docker docker.socket containerd")
}

func (h realHost) podmanContainersStopAnswering() {
	h.image("podman")
	h.guest.Run(h.t, "podman run -d --name shop --network host --restart always --stop-timeout 1 --label com.docker.compose.service=web localhost/web")
	for _, mode := range []string{"pause", "stop", "kill"} {
		h.felt(fmt.Sprintf("kind: container, engine: podman, service: web, mode: %s", mode), guest.Address+":8000")
	}
	h.guest.Run(h.t, "podman rm -f shop")
}
