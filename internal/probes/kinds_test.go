package probes

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/monitor"
)

func TestBadStanzasAreRefused(t *testing.T) {
	const url = "http://shop.example/"
	beats := func(edit func(*Heartbeat)) *Heartbeat {
		p := &Heartbeat{Listen: plain("9000"), Token: plain("t")}
		edit(p)
		return p
	}
	for want, service := range map[string]monitor.Service{
		"it has no probe":              {},
		"atleast is 2; it must be":     {Probes: []monitor.Probe{get(url)}, AtLeast: 2},
		"url: expected a URL":          one(get("shop.example/health")),
		"url: the port must be":        one(get("http://shop.example:99999")),
		"status 42 is not":             one(get(url, func(p *HTTP) { p.Status = []int{42} })),
		"body_match: not a regular":    one(get(url, func(p *HTTP) { p.BodyMatch = plain("(") })),
		"HEAD has no body":             one(get(url, func(p *HTTP) { p.BodyMatch, p.Method = plain("a"), "HEAD" })),
		"gives up after its timeout":   one(get(url, func(p *HTTP) { p.MaxLatency = time.Hour })),
		`"a b" is not a header`:        one(get(url, func(p *HTTP) { p.Headers = map[string]secret.Text{"a b": {}} })),
		"headers: a: the value has":    one(get(url, func(p *HTTP) { p.Headers = map[string]secret.Text{"a": plain("b\nc")} })),
		"proxy: expected":              one(get(url, func(p *HTTP) { p.Proxy = plain("true") })),
		"go together":                  one(get(url, func(p *HTTP) { p.TLS.KeyFile = plain("k") })),
		"interval is -1s":              one(get(url, func(p *HTTP) { p.Interval = -sec })),
		"could hang at once":           one(get(url, func(p *HTTP) { p.Interval = ms })),
		"address: expected host:port":  one(&TCP{Address: plain("db.example")}),
		"with no port":                 one(&ICMP{Address: plain("db.example:22")}),
		"name: not a domain name":      one(&DNS{Server: plain("::1"), Name: plain("a..b")}),
		`the key "query" is missing`:   one(&Prometheus{Endpoint: Endpoint{URL: plain(url)}}),
		"only 2 senders":               one(beats(func(p *Heartbeat) { p.AtLeast, p.Senders = 3, 2 })),
		"longer than the period of 1s": one(beats(func(p *Heartbeat) { p.Timeout = sec })),
		`the key "token" is missing`:   one(beats(func(p *Heartbeat) { p.Token = secret.Text{} })),
	} {
		if err := service.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for kind, stanza := range Kinds {
		if one(stanza()).Validate() == nil || !strings.HasPrefix(monitor.Describe(stanza()), kind+" ") {
			t.Errorf("an empty %s stanza passes, or is called %q", kind, stanza())
		}
	}
}

func TestAServiceHasOneInterval(t *testing.T) {
	stated := func(interval time.Duration) monitor.Probe { return &TCP{Timing: Timing{Interval: interval}} }
	for want, probes := range map[time.Duration][]monitor.Probe{
		200 * ms: {stated(0)},
		sec:      {stated(0), &Command{}},
		5 * sec:  {stated(0), stated(9 * sec), stated(5 * sec)},
	} {
		if got := (monitor.Service{Probes: probes}).Interval(); got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestSecretsNeverReachAMessage(t *testing.T) {
	const hidden = "hunter2"
	env := func(value string) secret.Text {
		name := fmt.Sprint("NINES_TEST_", len(value))
		t.Setenv(name, value)
		return secret.Text{Env: name}
	}
	closed := peers.FreeAddress(t)
	shop := serve(t, shopHandler()).URL
	parrot := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"status": "error", "error": %q}`, strings.Repeat("-", 190)+r.Header.Get("Authorization"))
	})).URL
	for name, stanza := range map[string]func() monitor.Probe{
		"in a URL": func() monitor.Probe {
			return get("", func(p *HTTP) { p.URL = env("http://u:hunter2@" + closed + "/?t=hunter2") })
		},
		"in a written URL": func() monitor.Probe { return get("http://hunter2@" + closed + "/?t=hunter2") },
		"in a bad URL":     func() monitor.Probe { return get("", func(p *HTTP) { p.URL = env("http://u:hunter2/x@host") }) },
		"in a redirect": func() monitor.Probe {
			return get(shop+"/to?http://"+closed+"/hunter2", func(p *HTTP) { p.FollowRedirects = true })
		},
		"in a proxy":       func() monitor.Probe { return get(shop, func(p *HTTP) { p.Proxy = env("http://u:hunter2@" + closed) }) },
		"in a pattern":     func() monitor.Probe { return get(shop+"/echo", func(p *HTTP) { p.BodyMatch = env(hidden) }) },
		"in a bad pattern": func() monitor.Probe { return get(shop, func(p *HTTP) { p.BodyMatch = env("a[hunter2") }) },
		"in a file's name": func() monitor.Probe { return get(shop, func(p *HTTP) { p.TLS.CAFile = env("hunter2.pem") }) },
		"in a bad header": func() monitor.Probe {
			return get(shop, func(p *HTTP) { p.Headers = map[string]secret.Text{"a": env("hunter2\nb")} })
		},
		"in an address": func() monitor.Probe { return &TCP{env(hidden), patient} },
		"echoed, and cut": func() monitor.Probe {
			headers := map[string]secret.Text{"Authorization": env("key " + hidden)}
			return &Prometheus{Endpoint: Endpoint{URL: plain(parrot), Headers: headers}, Query: plain("up"), Timing: patient}
		},
	} {
		m, err := monitor.New(context.Background(), monitor.Config{Services: []monitor.Service{one(stanza())}})
		if err == nil {
			err = m.Preflight(t.Context())
			m.Close()
		}
		if err == nil || strings.Contains(err.Error(), hidden[:4]) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestICMP(t *testing.T) {
	conn, _, err := familyOf(net.IPv4zero).socket(net.IPAddr{})
	if err != nil {
		expectOutcomes(t, nil, map[string]outcome{"no privilege": {&ICMP{plain("127.0.0.1"), patient}, "unknown"}})
		peers.Missing(t, "needs an ICMP socket: %v", err)
	}
	_ = conn.Close()
	cases := map[string]outcome{
		"by address": {&ICMP{plain("127.0.0.1"), patient}, "up"},
		"by name":    {&ICMP{plain("localhost"), patient}, "up"},
	}
	if listener, err := net.Listen("tcp", "[::1]:0"); err == nil {
		_ = listener.Close()
		cases["IPv6"] = outcome{&ICMP{plain("::1"), patient}, "up"}
	}
	expectOutcomes(t, nil, cases)
}

func answerDNS(w dns.ResponseWriter, question *dns.Msg) {
	answer := new(dns.Msg).SetReply(question)
	switch name := question.Question[0].Name; {
	case name == "silent.example.":
		return
	case name == "long.example." && w.RemoteAddr().Network() == "udp":
		answer.Truncated = true
	case name == "shop.example." || name == "long.example.":
		answer.Answer = []dns.RR{verify.Must(dns.NewRR(name + " A 192.0.2.1")), verify.Must(dns.NewRR(name + " A 192.0.2.2"))}
	default:
		answer.Rcode = dns.RcodeNameError
	}
	_ = w.WriteMsg(answer)
}

func TestDNS(t *testing.T) {
	address := peers.FreeAddress(t)
	listener, packets := verify.Must(net.Listen("tcp", address)), verify.Must(net.ListenPacket("udp", address))
	defer func() { _, _ = listener.Close(), packets.Close() }()
	go func() { _ = dns.ActivateAndServe(listener, nil, dns.HandlerFunc(answerDNS)) }()
	go func() { _ = dns.ActivateAndServe(nil, packets, dns.HandlerFunc(answerDNS)) }()
	ask := func(name string, p DNS) *DNS {
		p.Server, p.Name, p.Timing = cmp.Or(p.Server, plain(address)), plain(name), cmp.Or(p.Timing, patient)
		return &p
	}
	expectOutcomes(t, nil, map[string]outcome{
		"udp":          {ask("shop.example", DNS{}), "up"},
		"tcp":          {ask("shop.example", DNS{Protocol: "tcp"}), "up"},
		"truncated":    {ask("long.example", DNS{}), "up"},
		"right answer": {ask("shop.example", DNS{AnswerMatch: plain(`^192\.0\.2\.2$`)}), "up"},
		"wrong answer": {ask("shop.example", DNS{AnswerMatch: plain(`^10\.`)}), `down: "192.0.2.1, 192.0.2.2" does not match`},
		"wrong type":   {ask("shop.example", DNS{Type: "AAAA"}), "down: no AAAA record"},
		"no such name": {ask("gone.example", DNS{}), "down: NXDOMAIN"},
		"silent":       {ask("silent.example", DNS{Timing: hasty}), "down: no answer within 50ms"},
		"no server":    {ask("shop.example", DNS{Server: plain(peers.FreeAddress(t)), Protocol: "tcp"}), "down: refused"},
	})
}

func TestCommand(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("hosts are Linux")
	}
	t.Setenv("HOME", t.TempDir())
	t.Setenv("SSH_AUTH_SOCK", "")
	t.Setenv("NINES_TEST_PASSWORD", "unused")
	t.Setenv("NINES_TEST_COMMAND", "exit 0")
	hosts := map[string]remote.Host{
		"here": {Local: true},
		"gone": {SSH: plain("user@" + peers.FreeAddress(t)), Password: secret.Text{Env: "NINES_TEST_PASSWORD"}},
	}
	run := func(host, command, unreachable string) *Command {
		return &Command{Host: host, Command: plain(command), Unreachable: unreachable, Timing: patient}
	}
	expectOutcomes(t, hosts, map[string]outcome{
		"passes":          {run("here", "true", ""), "up"},
		"from a variable": {&Command{Host: "here", Command: secret.Text{Env: "NINES_TEST_COMMAND"}, Timing: patient}, "up"},
		"fails":           {run("here", "echo no primary >&2; exit 3", ""), `down: command on here: exit status 3: "no primary"`},
		"unreachable":     {run("gone", "true", ""), "unknown: set unreachable: down"},
		"stated down":     {run("gone", "true", "down"), "down: refused"},
	})
	hung := sampler(t, hosts, &Command{Host: "here", Command: plain("sleep 60"), Timing: Timing{Timeout: 300 * ms}})
	peers.Await(t, "a hung command to be down, once its shell is open", func() bool {
		r := hung()
		return r.State == history.Down && strings.Contains(r.Cause.Error(), "no answer within 300ms")
	})
}

func FuzzKeys(f *testing.F) {
	for _, seed := range []string{"http://u:p@h:80/?q", "[::1]:53", "9000", "a.example", "(", "environment"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if u, err := parseURL(text); err == nil && u.Host == "" {
			t.Errorf("%q passes as a URL with no host", text)
		}
		if address, err := parseListen(text); err == nil && strings.HasPrefix(address, ":") {
			t.Errorf("%q listens everywhere", text)
		}
		for _, kind := range []string{"scalar", "vector"} {
			if values, err := queryValues(kind, []byte(text)); err != nil && values != nil {
				t.Errorf("%q gives both values and an error", text)
			}
		}
	})
}
