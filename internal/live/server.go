package live

import (
	_ "embed"
	"fmt"
	"html/template"
	"net"
	"net/http"
	"strings"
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
	s := &Server{listener: listener}
	s.Show(&Status{State: "starting"})
	routes := http.NewServeMux()
	routes.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
		_ = page.Execute(w, s.status.Load()) // only the client's leaving can fail it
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

// Close stops the server.
func (s *Server) Close() { _ = s.server.Close() }
