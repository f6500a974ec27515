package probes

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/monitor"
)

const (
	ms  = time.Millisecond
	sec = time.Second
)

func one(probe monitor.Probe) monitor.Service {
	return monitor.Service{Name: "shop", Probes: []monitor.Probe{probe}}
}

var plain = secret.Plain

// patient outlasts a busy machine, and hasty is for probes that must time out.
var patient, hasty = Timing{Interval: sec, Timeout: time.Minute}, Timing{Timeout: 50 * ms}

// sampler returns a function that samples once, and again if a busy machine voids
// the sample.
func sampler(t *testing.T, hosts map[string]remote.Host, probe monitor.Probe) func() monitor.Sample {
	t.Helper()
	m, err := NewMonitor(t.Context(), monitor.Config{Services: []monitor.Service{one(probe)}}, hosts, new(secret.Redactor))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	return func() (r monitor.Sample) {
		peers.Await(t, "a sample without a stall", func() bool {
			r = m.Sample(t.Context(), "shop")
			return !strings.Contains(fmt.Sprint(r.Cause), "nines itself was stalled")
		})
		return r
	}
}

// outcome is a probe, and its state with a part of the cause, as "down: refused".
type outcome struct {
	probe monitor.Probe
	want  string
}

func expectOutcomes(t *testing.T, hosts map[string]remote.Host, cases map[string]outcome) {
	t.Helper()
	for name, c := range cases {
		got := sampler(t, hosts, c.probe)()
		state, cause, _ := strings.Cut(c.want, ": ")
		if got.State.String() != state || !strings.Contains(fmt.Sprint(got.Cause), cause) {
			t.Errorf("%s: %v (%v), want %s", name, got.State, got.Cause, c.want)
		}
	}
}

func serve(t *testing.T, handler http.Handler) *httptest.Server {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server
}

func get(url string, edit ...func(*HTTP)) *HTTP {
	probe := &HTTP{Endpoint: Endpoint{URL: plain(url)}, Timing: patient}
	for _, apply := range edit {
		apply(probe)
	}
	return probe
}

func shopHandler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/echo", func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		fmt.Fprintf(w, "%s host=%s key=%s user=%s:%s referer=%s body=%s.",
			r.Method, r.Host, r.Header.Get("X-Key"), user, password, r.Referer(), verify.Must(io.ReadAll(r.Body)))
	})
	mux.HandleFunc("/busy", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) })
	mux.HandleFunc("/hints", func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusEarlyHints)
		w.WriteHeader(http.StatusOK)
	})
	mux.HandleFunc("/slow", func(http.ResponseWriter, *http.Request) { time.Sleep(100 * ms) })
	mux.HandleFunc("/hang", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	mux.HandleFunc("/half", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Length", "100")
		_ = http.NewResponseController(w).Flush()
		if r.URL.Query().Has("hang") {
			<-r.Context().Done()
		}
	})
	mux.HandleFunc("/endless", func(w http.ResponseWriter, _ *http.Request) {
		for err := error(nil); err == nil; {
			_, err = w.Write(make([]byte, 1<<16))
		}
	})
	mux.HandleFunc("/headers", func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("X", strings.Repeat("x", 3<<20)) })
	mux.HandleFunc("/to", func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, r.URL.RawQuery, http.StatusFound) })
	mux.Handle("/loop", http.RedirectHandler("/loop", http.StatusFound))
	return mux
}

func TestHTTP(t *testing.T) {
	shop, other := serve(t, shopHandler()).URL, serve(t, shopHandler()).URL
	match := func(pattern string) func(*HTTP) { return func(p *HTTP) { p.BodyMatch = plain(pattern) } }
	follow := func(p *HTTP) { p.FollowRedirects = true }
	hurry := func(p *HTTP) { p.Timing = hasty }
	key := func(p *HTTP) {
		p.Headers = map[string]secret.Text{"x-key": plain("k\n"), "host": plain("shop.example")}
	}
	for _, reuse := range []bool{false, true} {
		cases := map[string]outcome{
			"good":             {get(shop + "/echo"), "up"},
			"early hints":      {get(shop + "/hints"), "up"},
			"refused":          {get("http://" + peers.FreeAddress(t)), "down: refused"},
			"bad status":       {get(shop + "/busy"), "down: /busy: status 503 Service Unavailable"},
			"stated status":    {get(shop+"/busy", func(p *HTTP) { p.Status = []int{401, 503} }), "up"},
			"other status":     {get(shop+"/echo", func(p *HTTP) { p.Status = []int{204} }), "down: status 200 OK, not one of [204]"},
			"wrong body":       {get(shop+"/echo", match("^ok$")), `down: does not match "^ok$"`},
			"headers":          {get(shop+"/echo", key, match("GET host=shop.example key=k ")), "up"},
			"user in the URL":  {get(strings.Replace(shop, "//", "//u:p@", 1)+"/echo", match("user=u:p ")), "up"},
			"request body":     {get(shop+"/echo", func(p *HTTP) { p.Body = plain("hi") }, match("POST .* body=hi")), "up"},
			"HEAD":             {get(shop+"/echo", func(p *HTTP) { p.Method = "HEAD" }), "up"},
			"slow":             {get(shop+"/slow", func(p *HTTP) { p.MaxLatency = ms }), "down: over the max_latency of 1ms"},
			"quick enough":     {get(shop+"/slow", func(p *HTTP) { p.MaxLatency = time.Minute }), "up"},
			"no answer":        {get(shop+"/hang", hurry), "down: no answer within 50ms"},
			"hangs halfway":    {get(shop+"/half?hang", hurry), "down: no answer within 50ms"},
			"dies halfway":     {get(shop + "/half"), "down: unexpected EOF"},
			"endless body":     {get(shop + "/endless"), "up"},
			"endless headers":  {get(shop + "/headers"), "down: exceeded"},
			"redirect":         {get(shop + "/to?/echo"), "down: status 302 Found; if that is healthy"},
			"followed":         {get(shop+"/to?/echo", follow, key, match("key=k ")), "up"},
			"followed to fail": {get(shop+"/to?/busy", follow), "down: 503"},
			"followed away":    {get(shop+"/to?"+other+"/echo", follow, key, match("key= .* referer= ")), "up"},
			"redirect loop":    {get(shop+"/loop", follow), "down: more than 10 redirects"},
		}
		for _, c := range cases {
			c.probe.(*HTTP).ReuseConnections = reuse
		}
		expectOutcomes(t, nil, cases)
	}
}

func TestOnlyAStatedReuseOutlivesTheListener(t *testing.T) {
	server := serve(t, shopHandler())
	fresh := sampler(t, nil, get(server.URL+"/echo"))
	kept := sampler(t, nil, get(server.URL+"/echo", func(p *HTTP) { p.ReuseConnections = true }))
	if fresh().State != history.Up || kept().State != history.Up {
		t.Fatal("the server is not up")
	}
	_ = server.Listener.Close()
	if fresh, kept := fresh(), kept(); fresh.State != history.Down || kept.State != history.Up {
		t.Errorf("with new connections %+v, and with a kept one %+v", fresh, kept)
	}
}

func TestAProxyIsUsedOnlyWhenAsked(t *testing.T) {
	var proxied atomic.Int32
	proxy := serve(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { proxied.Add(1) })).URL
	t.Setenv("HTTP_PROXY", proxy)
	t.Setenv("NO_PROXY", "")
	t.Setenv("no_proxy", "")
	// Go exempts loopback from the variables, but not this spelling of it.
	direct := strings.Replace(serve(t, shopHandler()).URL, "127.0.0.1", "0.0.0.0", 1) + "/busy"
	via := func(proxy string) func(*HTTP) { return func(p *HTTP) { p.Proxy = plain(proxy) } }
	expectOutcomes(t, nil, map[string]outcome{
		"by default":  {get(direct), "down"},
		"with reuse":  {get(direct, func(p *HTTP) { p.ReuseConnections = true }), "down"},
		"environment": {get(direct, via("environment")), "up"},
		"stated":      {get(direct, via(proxy)), "up"},
	})
	if proxied.Load() < 2 {
		t.Errorf("the proxy saw %d requests", proxied.Load())
	}
}

func TestTLS(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, "certificates=", len(r.TLS.PeerCertificates))
	}))
	server.TLS, server.Config.ErrorLog = &tls.Config{ClientAuth: tls.RequestClientCert}, log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	save := func(kind string, der []byte, prefix, newline string) secret.Text {
		path := filepath.Join(t.TempDir(), "file.pem")
		text := prefix + strings.ReplaceAll(string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})), "\n", newline)
		return plain(verify.Must(path, os.WriteFile(path, []byte(text), 0o600)))
	}
	certificate := save("CERTIFICATE", server.Certificate().Raw, "\ufeff", "\r\n") // as Notepad saves it
	key := save("PRIVATE KEY", verify.Must(x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)), "", "\n")
	for _, reuse := range []bool{false, true} {
		with := func(options TLS, match string) *HTTP {
			return get(server.URL, func(p *HTTP) { p.TLS, p.BodyMatch, p.ReuseConnections = options, plain(match), reuse })
		}
		expectOutcomes(t, nil, map[string]outcome{
			"untrusted":   {with(TLS{}, ""), "down: certificate"},
			"unverified":  {with(TLS{InsecureSkipVerify: true}, "=0"), "up"},
			"trusted":     {with(TLS{CAFile: certificate}, "=0"), "up"},
			"wrong name":  {with(TLS{CAFile: certificate, ServerName: plain("shop.example")}, ""), "down: not shop.example"},
			"client cert": {with(TLS{CAFile: certificate, CertFile: certificate, KeyFile: key}, "=1"), "up"},
		})
	}
	_, err := monitor.New(context.Background(), monitor.Config{Services: []monitor.Service{one(get(server.URL, func(p *HTTP) { p.TLS.CAFile = key }))}})
	if err == nil || !strings.Contains(err.Error(), "holds no PEM certificate") {
		t.Errorf("a key as ca_file: %v", err)
	}
}

func TestTCP(t *testing.T) {
	listener := verify.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = listener.Close() }()
	expectOutcomes(t, nil, map[string]outcome{
		"open":   {&TCP{plain(listener.Addr().String()), patient}, "up"},
		"closed": {&TCP{plain(peers.FreeAddress(t)), patient}, "down: refused"},
	})
}
