package probes

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"github.com/nines/nines/internal/remote"
)

// sshGuard keeps a tcp probe from earning the penalties by which OpenSSH would
// lock this machine out.
type sshGuard struct {
	env      *environment
	address  string
	interval time.Duration

	identified, penalises atomic.Bool
}

// identify asks a port what it is, if it is 22 or that of a host's SSH server.
func (g *sshGuard) identify(ctx context.Context) {
	if g.identified.Load() {
		return
	}
	_, port, _ := net.SplitHostPort(g.address)
	suspect := port == "22"
	var same *remote.Client
	for name, host := range g.env.hosts {
		client, err := remote.New(name, host, remote.Options{Redactor: g.env.secrets})
		if err != nil {
			continue // the injector reports it
		}
		defer client.Close()
		if _, own, _ := net.SplitHostPort(client.Address()); own == port {
			suspect = true
		}
		if client.Address() == g.address {
			same = client
		}
	}
	if suspect {
		penalises, err := remote.Penalises(ctx, g.address)
		if err != nil {
			return // the sample reports it
		}
		g.penalises.Store(penalises && (same == nil || !same.WaivesPenalties(ctx)))
		g.charge()
	}
	g.identified.Store(true)
}

func (g *sshGuard) admit() error {
	switch {
	case !g.penalises.Load():
	case g.interval < remote.MinProbeInterval:
		return fmt.Errorf("this is OpenSSH 9.8 or later, whose PerSourcePenalties would lock out the run and its repairs: give the probe interval: %v or more, "+
			"or use an icmp probe, or a command probe with unreachable: down", remote.MinProbeInterval)
	case remote.PenaltiesAt(g.address).Wait() > 0:
		return errors.New("it was not probed, since OpenSSH would soon lock this machine out")
	}
	return nil
}

func (g *sshGuard) charge() {
	if g.penalises.Load() {
		remote.PenaltiesAt(g.address).Charge()
	}
}
