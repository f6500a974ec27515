package sshd

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"

	"golang.org/x/crypto/ssh"
)

// session serves a channel's one exec request.
func (s *Server) session(conn net.Conn, channel ssh.Channel, requests <-chan *ssh.Request) {
	defer func() { _ = channel.Close() }()
	for request := range requests {
		var payload struct{ Command string }
		if request.Type != "exec" || ssh.Unmarshal(request.Payload, &payload) != nil {
			_ = request.Reply(false, nil)
			continue
		}
		command, err := s.launch(payload.Command, conn, channel)
		if _ = request.Reply(err == nil, nil); err != nil {
			return
		}
		go ssh.DiscardRequests(requests)
		_ = command.Wait() // the status says all
		status := struct{ Status uint32 }{uint32(command.ProcessState.ExitCode() & 0xff)}
		_, _ = channel.SendRequest("exit-status", false, ssh.Marshal(status))
		return
	}
}

func (s *Server) launch(text string, conn net.Conn, channel ssh.Channel) (*exec.Cmd, error) {
	client, server := conn.RemoteAddr().(*net.TCPAddr), conn.LocalAddr().(*net.TCPAddr)
	command := exec.Command("sh", "-c", text)
	command.Dir, command.SysProcAttr = s.options.Dir, inGroup(s.watchdog.Process.Pid)
	command.Env = append([]string{
		"PATH=" + filepath.Join(s.Temp, "bin") + string(os.PathListSeparator) + os.Getenv("PATH"),
		"HOME=" + s.Temp, "TMPDIR=" + s.Temp,
		fmt.Sprintf("SSH_CONNECTION=%s %d %s %d", client.IP, client.Port, server.IP, server.Port),
	}, s.options.Env...)
	command.Stdout, command.Stderr = channel, channel.Stderr()
	input, err := command.StdinPipe()
	if err != nil {
		return nil, err
	}
	// Holding the lock keeps a command from starting after the watchdog's work.
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, net.ErrClosed
	}
	if err := command.Start(); err != nil {
		return nil, err
	}
	go func() {
		_, _ = io.Copy(input, channel)
		_ = input.Close()
	}()
	return command, nil
}
