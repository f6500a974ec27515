//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/openssh"
	"github.com/nines/nines/internal/testutil/peers"
)

// TestNginxExample runs examples/nginx against the real OpenSSH and nginx, with
// nothing changed but the addresses.
func TestNginxExample(t *testing.T) {
	t.Parallel()
	nginx := peers.Program(t, "nginx")
	ssh := openssh.Start(t, openssh.Options{})
	front := peers.FreeAddress(t)
	onLoopback := strings.NewReplacer(
		"{ssh: deploy@lab.example}", ssh.YAML(), "/usr/sbin/nginx", nginx,
		"lab.example:8080", front, "listen 8080", "listen "+front,
		"127.0.0.1:8081", peers.FreeAddress(t), "127.0.0.1:8082", peers.FreeAddress(t),
	)
	lab := filepath.Join(ssh.Dir, "lab")
	require.NoError(t, os.Mkdir(lab, 0o700))
	files, err := filepath.Glob("../../examples/nginx/*")
	require.NoError(t, err)
	for _, file := range files {
		require.NoError(t, os.WriteFile(filepath.Join(lab, filepath.Base(file)), []byte(onLoopback.Replace(readText(t, file))), 0o600))
	}
	servers := []string{"web1", "web2", "proxy"}
	for _, server := range servers {
		args := []string{"-p", lab, "-e", "stderr", "-c", server + ".conf"}
		require.NoError(t, exec.Command(nginx, args...).Run())
		peers.Await(t, server+" to start", func() bool { return exists(lab, server+".pid") })
		t.Cleanup(func() {
			require.NoError(t, exec.Command(nginx, append(args, "-s", "stop")...).Run())
			peers.Await(t, server+" to stop", func() bool { return !exists(lab, server+".pid") })
		})
	}

	command(t, lab, "run", "scenario.yaml", "--out", "run", "--yes", "--seed", "1").exits(0, "site: CONFIRMED")
	for _, server := range servers {
		if !exists(lab, server+".pid") {
			t.Errorf("%s was left stopped", server)
		}
	}
	if site := resultIn(t, lab, "run").Services[0]; site.Interval.Method != "paired" || site.Observed.Outages == 0 {
		t.Errorf("judged by %s on %d outages", site.Interval.Method, site.Observed.Outages)
	}

	// The same measurements must not pass a model without the redundancy.
	series := strings.Replace(readText(t, lab, "scenario.yaml"), "web1 or web2", "web1 and web2", 1)
	require.NoError(t, os.WriteFile(filepath.Join(lab, "series.yaml"), []byte(series), 0o600))
	command(t, lab, "validate", "run", "--model", "series.yaml").exits(3, "site: REFUTED")
}
