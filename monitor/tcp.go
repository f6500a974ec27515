package monitor

import (
	"cmp"
	"context"
	"net"

	"github.com/nines/nines/internal/secret"
)

// TCP is up while a connection can be made. The kernel accepts connections for
// a frozen process, so only a probe that awaits an answer sees a freeze.
type TCP struct {
	Address secret.Text `yaml:"address,required" doc:"The host:port to connect to."`
	Timing  `yaml:",inline"`
}

func (p *TCP) String() string { return "tcp " + p.Address.String() }

// Check implements Probe.
func (p *TCP) Check() error {
	return cmp.Or(needKey("address", p.Address), checkKey("address", p.Address, parseAddress), p.check())
}

func (p *TCP) open(env *environment) (prober, error) {
	k := keys{secrets: env.secrets}
	address := readKey(&k, "address", p.Address, parseAddress)
	return func(ctx context.Context) reading {
		conn, err := dialer.DialContext(ctx, "tcp", address)
		if err != nil {
			return down(err)
		}
		_ = conn.Close()
		return up()
	}, k.err
}

// dialer sends no keep-alives: a probe's time-out does their job, and they cost
// four system calls a connection.
var dialer = net.Dialer{KeepAlive: -1}
