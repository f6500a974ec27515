package probes

import (
	"cmp"
	"context"
	"net"

	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/monitor"
)

// TCP is up while a connection can be made. The kernel accepts connections for
// a frozen process, so only a probe that awaits an answer sees a freeze.
type TCP struct {
	Address secret.Text `yaml:"address,required" doc:"The host:port to connect to."`
	Timing  `yaml:",inline"`
}

func (p *TCP) String() string { return "tcp " + p.Address.String() }

// Validate checks the keys that are written out.
func (p *TCP) Validate() error {
	return cmp.Or(needKey("address", p.Address), checkKey("address", p.Address, parseAddress), checkTiming(p.Timing))
}

// Open implements monitor.Opener.
func (p *TCP) Open(ctx context.Context) (monitor.Probe, error) { return open(ctx, p.open) }

// Probe implements monitor.Probe.
func (p *TCP) Probe(ctx context.Context) error { return once(ctx, p) }

func (p *TCP) open(env *environment) (prober, error) {
	k := keys{secrets: env.secrets}
	address := readKey(&k, "address", p.Address, parseAddress)
	guard := &sshGuard{env: env, address: address, interval: monitor.Service{Probes: []monitor.Probe{p}}.Interval()}
	env.connect = guard.identify
	return func(ctx context.Context) monitor.Sample {
		if err := guard.admit(); err != nil {
			return unknown(err)
		}
		conn, err := dialer.DialContext(ctx, "tcp", address)
		if err != nil {
			return down(err)
		}
		_ = conn.Close()
		guard.charge()
		return up()
	}, k.err
}

// dialer sends no keep-alives: a probe's time-out does their job, and they cost
// four system calls a connection.
var dialer = net.Dialer{KeepAlive: -1}
