// Package peek reads a run whether or not it is still going.
//
// bbolt's lock keeps every reader out while a run writes. So the running process
// serves snapshots on loopback, and leaves the address and a token in its run
// folder, where only its user can read them.
package peek

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/nines/nines/internal/store"
)

const contactFile = "live.json"

// contact is how to reach the process that holds a run.
type contact struct {
	Port  int    `json:"port"`
	Token string `json:"token"`
}

// write makes a new file, since one that is there may be open to others.
func (c contact) write(path string) error {
	_ = os.Remove(path) // a killed run leaves its own
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(json.NewEncoder(file).Encode(c), file.Close())
}

// Serve hands the snapshots of the store in dir to Load, until stop is called.
func Serve(dir string, store *store.Store) (stop func(), err error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, err
	}
	own := contact{Port: listener.Addr().(*net.TCPAddr).Port, Token: rand.Text()}
	path := filepath.Join(dir, contactFile)
	if err := own.write(path); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	server := &http.Server{
		ReadHeaderTimeout: 10 * time.Second,
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte(own.Token)) != 1 {
				http.Error(w, "wrong token", http.StatusForbidden)
				return
			}
			_ = store.Snapshot().Encode(w) // the reader sees a cut-off snapshot as an error
		}),
	}
	go func() { _ = server.Serve(listener) }()
	return func() {
		_ = os.Remove(path)
		_ = server.Close()
	}, nil
}

// Load is store.Load, and also reads a run that is still going.
func Load(path string) (run *store.Snapshot, running bool, err error) {
	run, err = store.Load(path)
	if !errors.Is(err, store.ErrLocked) {
		return run, false, err
	}
	dir := path
	if info, statErr := os.Stat(path); statErr == nil && !info.IsDir() {
		dir = filepath.Dir(path)
	}
	run, unanswered := ask(dir)
	if unanswered == nil {
		return run, true, nil
	}
	// The run has just ended, is out of reach, or is not what holds the lock.
	run, err = store.Load(path)
	if errors.Is(err, store.ErrLocked) && !errors.Is(unanswered, fs.ErrNotExist) {
		err = fmt.Errorf("%w; if that is the run, ask from its own machine and container, since its port in %s did not answer here: %w", err, contactFile, unanswered)
	}
	return run, false, err
}

func ask(dir string) (*store.Snapshot, error) {
	text, err := os.ReadFile(filepath.Join(dir, contactFile))
	if err != nil {
		return nil, err
	}
	var holder contact
	if err := json.Unmarshal(text, &holder); err != nil {
		return nil, err
	}
	request, err := http.NewRequest(http.MethodGet, fmt.Sprintf("http://127.0.0.1:%d/", holder.Port), nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", holder.Token)
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: 30 * time.Second}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return nil, errors.New(response.Status)
	}
	return store.DecodeSnapshot(response.Body)
}
