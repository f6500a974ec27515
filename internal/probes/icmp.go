package probes

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/nines/nines/internal/neterr"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/monitor"
)

// ICMP is up while a host answers an echo request.
type ICMP struct {
	Address secret.Text `yaml:"address,required" doc:"A host's name or IP address."`
	Timing  `yaml:",inline"`
}

func (p *ICMP) String() string { return "icmp " + p.Address.String() }

// Validate checks the keys that are written out.
func (p *ICMP) Validate() error {
	return cmp.Or(needKey("address", p.Address), checkKey("address", p.Address, parseHost), checkTiming(p.Timing))
}

func parseHost(text string) (string, error) {
	if _, err := netip.ParseAddr(text); err != nil && strings.ContainsAny(text, ":/@[ \t\r\n") {
		return "", errors.New("expected a host's name or IP address, with no port")
	}
	return text, nil
}

// Open implements monitor.Opener.
func (p *ICMP) Open(ctx context.Context) (monitor.Probe, error) { return open(ctx, p.open) }

// Probe implements monitor.Probe.
func (p *ICMP) Probe(ctx context.Context) error { return once(ctx, p) }

func (p *ICMP) open(env *environment) (prober, error) {
	k := keys{secrets: env.secrets}
	host := readKey(&k, "address", p.Address, parseHost)
	return func(ctx context.Context) monitor.Sample {
		addresses, err := net.DefaultResolver.LookupIPAddr(ctx, host)
		if err != nil {
			return down(err)
		}
		return ping(ctx, addresses[0])
	}, k.err
}

// family is what differs between ICMP over IPv4 and over IPv6.
type family struct {
	datagram, raw, everywhere string
	request, reply            icmp.Type
}

func familyOf(ip net.IP) family {
	if ip.To4() != nil {
		return family{"udp4", "ip4:1", "0.0.0.0", ipv4.ICMPTypeEcho, ipv4.ICMPTypeEchoReply}
	}
	return family{"udp6", "ip6:58", "::", ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply}
}

// socket prefers the kind that needs no privilege and hears only its own replies.
func (f family) socket(to net.IPAddr) (*icmp.PacketConn, net.Addr, error) {
	if conn, err := icmp.ListenPacket(f.datagram, f.everywhere); err == nil {
		return conn, &net.UDPAddr{IP: to.IP, Zone: to.Zone}, nil
	}
	conn, err := icmp.ListenPacket(f.raw, f.everywhere)
	if errors.Is(err, os.ErrPermission) {
		err = fmt.Errorf("%w; icmp needs root, CAP_NET_RAW, or a group in the sysctl net.ipv4.ping_group_range", neterr.Bare(err))
	}
	return conn, &to, err
}

func ping(ctx context.Context, to net.IPAddr) monitor.Sample {
	f := familyOf(to.IP)
	conn, destination, err := f.socket(to)
	if err != nil {
		return unknown(err)
	}
	defer closeWith(ctx, conn)()
	// A raw socket hears every reply to this machine, and the kernel may rewrite
	// the identifier, so ours is known by its payload.
	payload := []byte(rand.Text())
	packet, err := (&icmp.Message{Type: f.request, Body: &icmp.Echo{ID: int(payload[0])<<8 | int(payload[1]), Seq: 1, Data: payload}}).Marshal(nil)
	if err != nil {
		return unknown(err)
	}
	if _, err := conn.WriteTo(packet, destination); err != nil {
		return down(err)
	}
	for buffer := make([]byte, 256); ; {
		n, _, err := conn.ReadFrom(buffer)
		if err != nil {
			return down(err)
		}
		if message, err := icmp.ParseMessage(f.reply.Protocol(), buffer[:n]); err == nil && message.Type == f.reply {
			if echo, ok := message.Body.(*icmp.Echo); ok && bytes.Equal(echo.Data, payload) {
				return up()
			}
		}
	}
}
