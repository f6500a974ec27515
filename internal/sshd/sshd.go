// Package sshd is a small SSH server on loopback, with throw-away keys, that
// runs commands in the real sh. It needs no root and nothing installed.
//
// Whatever its commands start is ended when the server is closed or its process
// is killed, unless it leaves its process group.
package sshd

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"

	"golang.org/x/crypto/ssh"

	"github.com/nines/nines/internal/remote"
	"github.com/nines/nines/internal/secret"
)

// user is the name in Server.Host. Any other is accepted too.
const user = "nines"

// watchdog leads the commands' process group, and ends it when its input closes,
// which the kernel does however this process dies.
const watchdog = `trap '' HUP INT TERM; read -r _; kill -s TERM 0; rm -rf "$1" || { sleep 0.1; rm -rf "$1"; }; kill -s KILL 0`

// Options set up a Server. The zero value will do.
type Options struct {
	// Dir is the commands' working folder.
	Dir string
	// Env is added to the commands' environment, which otherwise has only PATH,
	// SSH_CONNECTION, and HOME and TMPDIR set to Server.Temp.
	Env []string
	// Password, unless empty, is accepted as well as the key.
	Password string
}

// Server is a running SSH server.
type Server struct {
	// Address is its host:port.
	Address string
	// IdentityFile is the key that it accepts, and KnownHosts trusts it.
	IdentityFile, KnownHosts string
	// Temp holds those files, and is removed with the server.
	Temp string

	options  Options
	config   *ssh.ServerConfig
	listener net.Listener
	watchdog *exec.Cmd
	leash    io.Closer

	mu          sync.Mutex
	connections map[net.Conn]bool
	closed      bool
}

// Start listens on a free loopback port.
func Start(options Options) (*Server, error) {
	if runtime.GOOS == "windows" {
		return nil, errors.New("the embedded SSH server needs a Unix system")
	}
	temp, err := os.MkdirTemp("", "nines-sshd-")
	if err != nil {
		return nil, err
	}
	s := &Server{
		Temp: temp, IdentityFile: filepath.Join(temp, "key"), KnownHosts: filepath.Join(temp, "known_hosts"),
		options: options, connections: map[net.Conn]bool{},
	}
	if err := s.start(); err != nil {
		s.Close()
		return nil, fmt.Errorf("starting the embedded SSH server: %w", err)
	}
	go s.accept()
	return s, nil
}

func (s *Server) start() (err error) {
	dog := exec.Command("sh", "-c", watchdog, "nines-watchdog", s.Temp)
	dog.SysProcAttr = inGroup(0)
	if s.leash, err = dog.StdinPipe(); err != nil {
		return err
	}
	if err = dog.Start(); err != nil {
		return err
	}
	s.watchdog = dog
	if s.listener, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
		return err
	}
	s.Address = s.listener.Addr().String()
	// With this setsid first in the PATH, services stay in the watchdog's group.
	if err := os.Mkdir(filepath.Join(s.Temp, "bin"), 0o700); err != nil {
		return err
	}
	if env, err := exec.LookPath("env"); err == nil {
		if err := os.WriteFile(filepath.Join(s.Temp, "bin", "setsid"), []byte("#!/bin/sh\nexec "+remote.Quote(env)+" \"$@\"\n"), 0o700); err != nil {
			return err
		}
	}
	return s.makeKeys()
}

func (s *Server) makeKeys() error {
	client, err := WriteKey(s.IdentityFile)
	if err != nil {
		return err
	}
	host, err := WriteKey(filepath.Join(s.Temp, "host_key"))
	if err != nil {
		return err
	}
	verdict := func(accepted bool) (*ssh.Permissions, error) {
		if !accepted {
			return nil, errors.New("refused")
		}
		return &ssh.Permissions{}, nil
	}
	s.config = &ssh.ServerConfig{
		PublicKeyCallback: func(_ ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
			return verdict(bytes.Equal(key.Marshal(), client.PublicKey().Marshal()))
		},
		PasswordCallback: func(_ ssh.ConnMetadata, password []byte) (*ssh.Permissions, error) {
			return verdict(len(password) > 0 && string(password) == s.options.Password)
		},
	}
	s.config.AddHostKey(host)
	return WriteKnownHosts(s.KnownHosts, s.Address, host.PublicKey())
}

// Host returns the stanza that reaches the server. It reads nothing in ~/.ssh.
func (s *Server) Host() remote.Host {
	return remote.Host{
		SSH: secret.Plain(user + "@" + s.Address), SSHConfig: secret.Plain(os.DevNull),
		IdentityFile: secret.Plain(s.IdentityFile), KnownHosts: secret.Plain(s.KnownHosts),
	}
}

// Disconnect drops every connection. Their commands go on, as with OpenSSH.
func (s *Server) Disconnect() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for conn := range s.connections {
		_ = conn.Close()
	}
}

// Close stops the server and kills all that its commands have started.
func (s *Server) Close() {
	s.mu.Lock()
	again := s.closed
	s.closed = true
	s.mu.Unlock()
	if again {
		return
	}
	if s.listener != nil {
		_ = s.listener.Close()
	}
	s.Disconnect()
	if s.watchdog != nil {
		_, _ = s.leash.Close(), s.watchdog.Wait() // it kills itself too
	}
	_ = os.RemoveAll(s.Temp)
}

func (s *Server) accept() {
	for {
		conn, err := s.listener.Accept()
		if err != nil {
			return
		}
		go s.serve(conn)
	}
}

func (s *Server) serve(conn net.Conn) {
	s.mu.Lock()
	s.connections[conn] = true
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.connections, conn)
		_ = conn.Close()
	}()
	_, channels, requests, err := ssh.NewServerConn(conn, s.config)
	if err != nil {
		return
	}
	go ssh.DiscardRequests(requests)
	for offer := range channels {
		if offer.ChannelType() != "session" {
			_ = offer.Reject(ssh.UnknownChannelType, "only sessions are served")
		} else if channel, requests, err := offer.Accept(); err == nil {
			go s.session(conn, channel, requests)
		}
	}
}
