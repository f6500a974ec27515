package probes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"regexp"
	"strings"

	"github.com/miekg/dns"

	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/monitor"
)

// DNS is up while a server answers a question with a record of the type asked.
type DNS struct {
	Server      secret.Text `yaml:"server,required" doc:"The server to ask, as host or host:port."`
	Name        secret.Text `yaml:"name,required" doc:"The name to look up."`
	Type        string      `yaml:"type" enum:"A,AAAA,CAA,CNAME,MX,NS,PTR,SOA,SRV,TXT" doc:"The record type; A by default."`
	Protocol    string      `yaml:"protocol" enum:"udp,tcp" doc:"udp by default, with tcp after a truncated answer."`
	AnswerMatch secret.Text `yaml:"answer_match" doc:"A regular expression that one record's value must match."`
	Timing      `yaml:",inline"`
}

func (p *DNS) String() string { return fmt.Sprintf("dns %s at %s", p.Name, p.Server) }

// Validate checks the keys that are written out.
func (p *DNS) Validate() error {
	return cmp.Or(needKey("server", p.Server), checkKey("server", p.Server, parseNameServer),
		needKey("name", p.Name), checkKey("name", p.Name, parseDomain),
		checkKey("answer_match", p.AnswerMatch, parsePattern), checkTiming(p.Timing))
}

func parseNameServer(text string) (string, error) {
	if host, err := parseHost(text); err == nil {
		return net.JoinHostPort(host, "53"), nil
	}
	return parseAddress(text)
}

func parseDomain(text string) (string, error) {
	if _, ok := dns.IsDomainName(text); !ok || strings.ContainsAny(text, ":/ \t\r\n") {
		return "", errors.New("not a domain name")
	}
	return dns.Fqdn(text), nil
}

// Open implements monitor.Opener.
func (p *DNS) Open(ctx context.Context) (monitor.Probe, error) { return open(ctx, p.open) }

// Probe implements monitor.Probe.
func (p *DNS) Probe(ctx context.Context) error { return once(ctx, p) }

func (p *DNS) open(env *environment) (prober, error) {
	k := keys{secrets: env.secrets}
	server, name := readKey(&k, "server", p.Server, parseNameServer), readKey(&k, "name", p.Name, parseDomain)
	pattern := readKey(&k, "answer_match", p.AnswerMatch, parsePattern)
	asked := dns.StringToType[cmp.Or(p.Type, "A")]
	return func(ctx context.Context) monitor.Sample {
		question := new(dns.Msg).SetQuestion(name, asked)
		answer, err := exchange(ctx, cmp.Or(p.Protocol, "udp"), server, question)
		if answer != nil && answer.Truncated && p.Protocol != "tcp" {
			answer, err = exchange(ctx, "tcp", server, question)
		}
		if err == nil {
			err = p.judge(env, answer, asked, pattern)
		}
		if err != nil {
			return down(err)
		}
		return up()
	}, k.err
}

func exchange(ctx context.Context, network, server string, question *dns.Msg) (*dns.Msg, error) {
	conn, err := dialer.DialContext(ctx, network, server)
	if err != nil {
		return nil, err
	}
	defer closeWith(ctx, conn)()
	// The library's own 2 s limit would cut a longer time-out short.
	client := dns.Client{Timeout: 2 * maxTime, UDPSize: dns.DefaultMsgSize}
	answer, _, err := client.ExchangeWithConn(question, &dns.Conn{Conn: conn})
	return answer, err
}

func (p *DNS) judge(env *environment, answer *dns.Msg, asked uint16, pattern *regexp.Regexp) error {
	if answer.Rcode != dns.RcodeSuccess {
		return fmt.Errorf("the server answered %s", cmp.Or(dns.RcodeToString[answer.Rcode], fmt.Sprint("code ", answer.Rcode)))
	}
	var values []string
	for _, record := range answer.Answer {
		if record.Header().Rrtype != asked {
			continue
		}
		value := strings.TrimPrefix(record.String(), record.Header().String())
		if pattern == nil || pattern.MatchString(value) {
			return nil
		}
		values = append(values, value)
	}
	if values == nil {
		return fmt.Errorf("the answer has no %s record", dns.TypeToString[asked])
	}
	return fmt.Errorf("the answer %s does not match %q", env.excerpt(strings.Join(values, ", ")), p.AnswerMatch)
}
