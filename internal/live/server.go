package live

import (
	"context"
	_ "embed"
	"fmt"
	"html/template"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

//go:embed page.html
var pageSource string

// Server serves a run's status, read-only: a page at /, and Prometheus metrics
// at /metrics.
type Server struct {
	server   *http.Server
	listener net.Listener
	status   atomic.Pointer[Status]
	// ended is closed once the status has its Ending.
	ended   chan struct{}
	endOnce sync.Once
}

// Listen starts a server on [host:]port. With no host it is on loopback.
func Listen(address string) (*Server, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = "", address
	}
	if host == "" {
		host = "127.0.0.1"
	}
	page, err := template.New("page").Parse(pageSource)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, err
	}
	s := &Server{listener: listener, ended: make(chan struct{})}
	s.Show(&Status{State: "starting"})
	routes := http.NewServeMux()
	servePage := func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; connect-src 'self'")
		w.Header().Set("Cache-Control", "no-store")
		_ = page.Execute(w, s.status.Load()) // only the client's leaving can fail it
	}
	routes.HandleFunc("GET /{$}", servePage)
	// An open page waits here, so that it gets the ending however soon the program exits.
	routes.HandleFunc("GET /ending", func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-s.ended:
			servePage(w, r)
		case <-r.Context().Done():
		}
	})
	routes.HandleFunc("GET /metrics", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		writeMetrics(w, s.status.Load())
	})
	var handler http.Handler = routes
	if listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		handler = onlyLocalNames(routes)
	}
	s.server = &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = s.server.Serve(listener) }()
	return s, nil
}

// onlyLocalNames keeps out a web page that has pointed its own name at loopback.
func onlyLocalNames(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host, _, err := net.SplitHostPort(r.Host)
		if err != nil {
			host = strings.Trim(r.Host, "[]")
		}
		if host != "localhost" && net.ParseIP(host) == nil {
			http.Error(w, "ask for localhost or an address", http.StatusMisdirectedRequest)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// URL is the address of the page.
func (s *Server) URL() string { return fmt.Sprintf("http://%s/", s.listener.Addr()) }

// Show replaces the status that is served.
func (s *Server) Show(status *Status) { s.status.Store(status) }

// End makes the page show how the run ended, in a state such as "completed". Only
// the first call counts, and no Show may follow it.
func (s *Server) End(state string, ending *Ending) {
	s.endOnce.Do(func() {
		last := *s.status.Load()
		last.State, last.RemainingS, last.Ending = state, 0, ending
		s.Show(&last)
		close(s.ended)
	})
}

// Close stops the server, once each open page has its ending.
func (s *Server) Close() {
	s.End("not started", &Ending{Err: "The run did not begin. The terminal says why."})
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	if s.server.Shutdown(ctx) != nil {
		_ = s.server.Close()
	}
}
