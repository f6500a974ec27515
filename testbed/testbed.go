// Package testbed is a small system to experiment on, which needs no root and no
// network: an SSH server on loopback, four processes that are copies of this
// program, and a proxy in front of them.
package testbed

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"text/template"
	"time"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/sshd"
)

//go:embed scenario.yaml
var scenarioTemplate string

type component struct{ Name, MTTF, MTTR string }

// The components fail often enough for half a minute to hold tens of outages.
var components = []component{
	{"web1", "500h", "5h"},
	{"web2", "500h", "5h"},
	{"api", "1500h", "2.5h"},
	{"cache", "600h", "4h"},
}

// Testbed is the running system. Its processes end with this one, however that
// ends.
type Testbed struct {
	ssh     *sshd.Server
	proxy   *http.Server
	address string
}

// Start returns once every component is up. It needs a Unix system, and a main
// or a TestMain that has called [Init].
func Start(ctx context.Context) (*Testbed, error) {
	if !initialised {
		return nil, errors.New("the testbed's components are copies of this program: call testbed.Init first in main or TestMain")
	}
	ssh, err := sshd.Start(sshd.Options{})
	if err != nil {
		return nil, err
	}
	t := &Testbed{ssh: ssh, proxy: newProxy(ssh.Temp)}
	if err := t.start(ctx); err != nil {
		t.Close()
		return nil, fmt.Errorf("starting the testbed: %w", err)
	}
	return t, nil
}

func (t *Testbed) start(ctx context.Context) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	t.address = listener.Addr().String()
	go func() { _ = t.proxy.Serve(listener) }()

	program, err := os.Executable()
	if err != nil {
		return err
	}
	const script = "#!/bin/sh\necho >~/\"$1\".wanted\n"
	if err := os.WriteFile(filepath.Join(t.ssh.Temp, "serve"), []byte(script), 0o700); err != nil {
		return err
	}
	host, err := remote.New("testbed", t.ssh.Host(), remote.Options{})
	if err != nil {
		return err
	}
	defer host.Close()
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for _, c := range components {
		start := fmt.Sprintf(`mkfifo ~/%[1]s.wanted || exit
			%[2]s=%[1]s %[3]s >~/log 2>&1 &
			~/serve %[1]s &
			until [ -e ~/%[1]s.pid ]; do [ ! -s ~/log ] || { cat ~/log; exit 1; }; sleep 0.01; done`, c.Name, roleVariable, remote.Quote(program))
		if _, err := host.Run(ctx, start); err != nil {
			return err
		}
	}
	return nil
}

// Scenario returns an ordinary scenario file for an experiment on the testbed,
// of a given length. The model of its service "site" is true, and that of "shop"
// omits a dependency on "cache".
func (t *Testbed) Scenario(duration time.Duration) []byte {
	var text bytes.Buffer
	// The template is this package's own, and a buffer takes any write.
	_ = template.Must(template.New("scenario").Parse(scenarioTemplate)).Execute(&text, struct {
		Host       remote.Host
		Proxy      string
		Components []component
		Duration   string
	}{t.ssh.Host(), t.address, components, fmt.Sprintf("%gs", duration.Seconds())})
	return text.Bytes()
}

// Close ends the testbed's processes and removes its files.
func (t *Testbed) Close() {
	_ = t.proxy.Close()
	t.ssh.Close()
}
