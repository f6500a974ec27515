package testbed

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"
)

// roleVariable names the component that a copy of this program is to be.
const roleVariable = "NINES_DEMO_COMPONENT"

// Init returns at once, unless this process was started as one of the
// testbed's components: then it serves until it is killed. Call it first in main,
// or in TestMain.
func Init() {
	if name := os.Getenv(roleVariable); name != "" {
		fmt.Fprintln(os.Stderr, name+":", serve(os.Getenv("HOME"), name))
		os.Exit(1)
	}
	initialised = true
}

var initialised bool

// socketOf is where a component listens. With a socket in the testbed's home, a
// restart never has to win a port back.
func socketOf(home, name string) string { return filepath.Join(home, name+".sock") }

// serve waits on the component's named pipe until it is wanted, and then starts
// the spare that will follow it. On a busy machine this program can take a tenth of
// a second to start, which would be a large part of each outage.
func serve(home, name string) error {
	if _, err := os.ReadFile(filepath.Join(home, name+".wanted")); err != nil {
		return err
	}
	_ = os.Remove(socketOf(home, name)) // left by the process that was killed
	listener, err := net.Listen("unix", socketOf(home, name))
	if err != nil {
		return err
	}
	var handler http.Handler = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, name) })
	if name == "api" {
		handler = firstThatAnswers(home, "cache")
	}
	// A check must never read half a pid.
	pidFile := filepath.Join(home, name+".pid")
	if err := os.WriteFile(pidFile+".new", []byte(strconv.Itoa(os.Getpid())+"\n"), 0o600); err != nil {
		return err
	}
	if err := os.Rename(pidFile+".new", pidFile); err != nil {
		return err
	}
	if err := exec.Command(os.Args[0]).Start(); err != nil {
		return err
	}
	return newHTTPServer(handler).Serve(listener)
}

// newProxy is the testbed's front door.
func newProxy(home string) *http.Server {
	routes := http.NewServeMux()
	routes.Handle("/site", firstThatAnswers(home, "web1", "web2"))
	routes.Handle("/shop", firstThatAnswers(home, "api"))
	return newHTTPServer(routes)
}

func newHTTPServer(handler http.Handler) *http.Server {
	return &http.Server{Handler: handler, ReadHeaderTimeout: 5 * time.Second}
}

// firstThatAnswers passes a request to each server in turn, until one answers.
func firstThatAnswers(home string, servers ...string) http.Handler {
	transport := &http.Transport{
		DialContext: func(ctx context.Context, _, address string) (net.Conn, error) {
			server, _, _ := net.SplitHostPort(address)
			return new(net.Dialer).DialContext(ctx, "unix", socketOf(home, server))
		},
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for _, server := range servers {
			request, err := http.NewRequestWithContext(r.Context(), http.MethodGet, "http://"+server+"/", nil)
			if err != nil {
				break
			}
			response, err := transport.RoundTrip(request)
			if err != nil {
				continue
			}
			w.WriteHeader(response.StatusCode)
			_, _ = io.Copy(w, response.Body)
			_ = response.Body.Close()
			return
		}
		http.Error(w, "no server answers", http.StatusBadGateway)
	})
}
