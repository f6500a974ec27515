// Package peek reads a run whether or not it is still going.
//
// bbolt's lock keeps every reader out while a run writes. So the running process
// serves snapshots on a Unix socket, in a folder that only its user can enter.
package peek

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/nines/nines/internal/store"
)

const (
	socketFolder, socketName = "live", "socket"
	// The run greets a reader at once, and then takes its time over the snapshot.
	greetingTimeout, snapshotTimeout = 3 * time.Second, time.Minute
)

// withShortPath calls use with a name for the socket in dir. One may have only
// about 100 bytes, so a longer one goes through a link.
func withShortPath(dir string, use func(socket string) error) error {
	const maxPath = 100
	folder := filepath.Join(dir, socketFolder)
	if path := filepath.Join(folder, socketName); len(path) <= maxPath && path[0] != '@' {
		return use(path)
	}
	folder, err := filepath.Abs(folder)
	if err != nil {
		return err
	}
	base := os.TempDir()
	if len(base) > maxPath/2 && runtime.GOOS != "windows" {
		base = "/tmp"
	}
	temp, err := os.MkdirTemp(base, "nines")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(temp) }()
	if err := os.Symlink(folder, filepath.Join(temp, socketFolder)); err != nil {
		return err
	}
	return use(filepath.Join(temp, socketFolder, socketName))
}

// Serve hands the snapshots of the store in dir to Load, until stop is called.
func Serve(dir string, store *store.Store) (stop func(), err error) {
	folder := filepath.Join(dir, socketFolder)
	remove := func() { _, _ = os.Remove(filepath.Join(folder, socketName)), os.Remove(folder) }
	remove() // a killed run leaves its own
	if err := os.Mkdir(folder, 0o700); err != nil {
		return nil, err
	}
	var listener *net.UnixListener
	err = withShortPath(dir, func(socket string) (err error) {
		listener, err = net.ListenUnix("unix", &net.UnixAddr{Name: socket})
		return err
	})
	if err != nil {
		remove()
		return nil, err
	}
	listener.SetUnlinkOnClose(false)
	_ = os.Chmod(filepath.Join(folder, socketName), 0o600) // its folder is what guards it
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer func() { _ = conn.Close() }()
				_ = conn.SetDeadline(time.Now().Add(snapshotTimeout))
				if _, err := conn.Write([]byte{'\n'}); err == nil {
					_ = store.Snapshot().Encode(conn) // the reader sees a cut-off snapshot as an error
				}
			}()
		}
	}()
	return func() {
		remove()
		_ = listener.Close()
	}, nil
}

// Load is store.Load, and also reads a run that is still going.
func Load(path string) (run *store.Snapshot, running bool, err error) {
	return LoadContext(context.Background(), path)
}

// LoadContext is Load, and gives up when ctx ends.
func LoadContext(ctx context.Context, path string) (run *store.Snapshot, running bool, err error) {
	run, unanswered := ask(ctx, path)
	switch {
	case ctx.Err() != nil:
		return nil, false, ctx.Err()
	case unanswered == nil:
		return run, true, nil
	}
	// The run has ended, is out of reach, or is not what holds the lock.
	run, err = store.Load(path)
	switch {
	case !errors.Is(err, store.ErrLocked):
	case errors.Is(unanswered, os.ErrDeadlineExceeded):
		err = fmt.Errorf("%w, which does not answer; if it was stopped, as by Ctrl-Z, continue it", err)
	case errors.Is(unanswered, fs.ErrNotExist):
		if run, unanswered = ask(ctx, path); unanswered == nil { // it has only just begun
			return run, true, nil
		}
	default:
		err = fmt.Errorf("%w; if that is the run, ask as its user and from its own machine: %w", err, unanswered)
	}
	return run, false, err
}

// Running reports that a process serves the run, even one that is stopped.
func Running(ctx context.Context, path string) bool {
	conn, err := dial(ctx, path)
	if err == nil {
		_ = conn.Close()
	}
	return err == nil
}

func dial(ctx context.Context, path string) (conn net.Conn, err error) {
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		path = filepath.Dir(path)
	}
	if _, err := os.Lstat(filepath.Join(path, socketFolder, socketName)); err != nil {
		return nil, err
	}
	err = withShortPath(path, func(socket string) (err error) {
		conn, err = (&net.Dialer{Timeout: greetingTimeout}).DialContext(ctx, "unix", socket)
		return err
	})
	return conn, err
}

func ask(ctx context.Context, path string) (*store.Snapshot, error) {
	conn, err := dial(ctx, path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	_ = conn.SetDeadline(time.Now().Add(greetingTimeout))
	if _, err := conn.Read(make([]byte, 1)); err != nil {
		return nil, err
	}
	_ = conn.SetDeadline(time.Now().Add(snapshotTimeout))
	return store.DecodeSnapshot(conn)
}
