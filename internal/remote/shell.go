package remote

import (
	"bufio"
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"time"
)

//go:embed shell.sh
var shellLibrary string

const (
	// shellCommand means the same to any login shell, POSIX or not. Its last
	// word tells whoever reads ps whose shell this is.
	shellCommand = "sh -s nines"
	maxOutput    = 64 << 10
)

// pipes is a started sh. Its output has the standard error too.
type pipes struct {
	input  io.Writer
	output io.Reader
	close  func()
	// silentUntil is for Machine.SilentUntil.
	silentUntil time.Time
}

// shell is an open sh that runs numbered commands; see shell.sh.
type shell struct {
	pipes   pipes
	tag     string
	machine Machine
	ended   chan struct{}

	mu       sync.Mutex
	cause    error
	last     int
	commands map[int]*command
	outbox   []byte
	writing  bool
}

type command struct {
	done      chan struct{}
	pid       int
	abandoned bool
	output    []byte
	status    int
}

func openShell(ctx context.Context, p pipes, sudo bool, library string) (*shell, error) {
	s := &shell{pipes: p, tag: "nines-" + rand.Text()[:12], ended: make(chan struct{}), commands: map[int]*command{}}
	stop := context.AfterFunc(ctx, func() { s.end(context.Cause(ctx)) })
	lines := bufio.NewReaderSize(p.output, 16<<10)
	err := s.greet(lines, sudo, library)
	if !stop() {
		err = fmt.Errorf("starting a shell: %w", context.Cause(ctx))
	}
	if err != nil {
		s.end(err)
		return nil, err
	}
	go s.listen(lines)
	return s, nil
}

// greet waits for each step before it sends the next, since a shell may read
// ahead and take what was meant for the one that sudo starts.
func (s *shell) greet(lines *bufio.Reader, sudo bool, library string) error {
	login := fmt.Sprintf(`exec 2>&1; echo "%s $SSH_CONNECTION"`, s.tag)
	if sudo {
		login += "; exec sudo -n " + shellCommand
	}
	s.send(login + "\n")
	connection, noise, err := s.await(lines)
	if err != nil && noise != "" {
		return refuse("the login gave no shell%s", excerpt(noise))
	} else if err != nil {
		return fmt.Errorf("the login gave no shell: %w", err)
	}
	s.send(fmt.Sprintf("nines_tag=%s\n%s\n%s\nnines_machine; echo \"$nines_tag %s\"\n", s.tag, shellLibrary, library, describeMachine))
	description, noise, err := s.await(lines)
	switch {
	case err != nil && sudo && noise != "":
		return refuse("sudo -n sh failed; it must be allowed with no password (NOPASSWD) and no terminal (!requiretty)%s", excerpt(noise))
	case err != nil:
		return fmt.Errorf("the shell ended at once: %w%s", err, excerpt(noise))
	}
	s.machine = parseMachine(connection, description)
	s.machine.SilentUntil = s.pipes.silentUntil
	return nil
}

// await returns the rest of the next tagged line, and what came before it, such
// as a banner.
func (s *shell) await(lines *bufio.Reader) (answer, noise string, err error) {
	var passed []byte
	for {
		line, err := lines.ReadSlice('\n')
		if _, answer, tagged := strings.Cut(string(line), s.tag+" "); tagged && err == nil {
			return strings.TrimSpace(answer), "", nil
		}
		passed = keepEnd(append(passed, line...))
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return "", string(passed), err
		}
	}
}

func (s *shell) listen(lines *bufio.Reader) {
	for {
		line, err := lines.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		} else if err != nil {
			s.end(fmt.Errorf("the connection was lost: %w", err))
			return
		}
		if _, answer, tagged := strings.Cut(string(line[:len(line)-1]), s.tag+" "); tagged {
			s.receive(answer)
		}
	}
}

func (s *shell) receive(answer string) {
	fields := strings.SplitN(answer, " ", 3)
	number, _ := strconv.Atoi(fields[0])
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.commands[number]
	if c == nil || len(fields) < 3 {
		return
	}
	switch kind, text := fields[1], fields[2]; kind {
	case "o":
		c.output = keepEnd(append(append(c.output, text...), '\n'))
	case "p":
		c.pid, _ = strconv.Atoi(text)
		s.killAbandoned(c)
	case "x":
		var err error
		if c.status, err = strconv.Atoi(text); err != nil {
			c.status = -1
		}
		delete(s.commands, number)
		close(c.done)
	}
}

// keepEnd drops whole lines from the start of output that is too long.
func keepEnd(output []byte) []byte {
	if len(output) <= maxOutput {
		return output
	}
	cut := len(output) - maxOutput
	for cut < len(output) && output[cut-1] != '\n' {
		cut++
	}
	return output[cut:]
}

// run's braces keep a script that a lost connection cut short from running.
func (s *shell) run(ctx context.Context, script string) (output string, status int, err error) {
	return s.exchange(ctx, func(number int) string {
		return fmt.Sprintf("{ nines_run %d %s; }\n", number, Quote(script))
	})
}

func (s *shell) ping(ctx context.Context) error {
	_, _, err := s.exchange(ctx, func(number int) string {
		return fmt.Sprintf("echo %s %d x 0\n", s.tag, number)
	})
	return err
}

func (s *shell) exchange(ctx context.Context, request func(number int) string) (output string, status int, err error) {
	c := &command{done: make(chan struct{})}
	s.mu.Lock()
	s.last++
	s.commands[s.last] = c
	s.queue(request(s.last))
	s.mu.Unlock()
	select {
	case <-c.done:
	case <-s.ended:
	case <-ctx.Done():
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	output = strings.TrimSuffix(string(c.output), "\n")
	switch {
	case isClosed(c.done):
		return output, c.status, nil
	case s.cause != nil:
		return output, 0, s.cause
	}
	c.abandoned = true
	s.killAbandoned(c)
	return output, 0, ctx.Err()
}

func (s *shell) killAbandoned(c *command) {
	if c.abandoned && c.pid > 1 {
		s.queue(fmt.Sprintf("{ nines_signal KILL %d 2>/dev/null; }\n", c.pid))
	}
}

func (s *shell) send(text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queue(text)
}

// queue never blocks, as a write to a partitioned host would. It needs the lock.
func (s *shell) queue(text string) {
	s.outbox = append(s.outbox, text...)
	if !s.writing {
		s.writing = true
		go s.flush()
	}
}

func (s *shell) flush() {
	for {
		s.mu.Lock()
		text := s.outbox
		s.outbox, s.writing = nil, len(text) > 0
		s.mu.Unlock()
		if len(text) == 0 {
			return
		}
		// The reader finds a dead shell too, after its last words.
		_, _ = s.pipes.input.Write(text)
	}
}

func (s *shell) end(cause error) {
	s.mu.Lock()
	first := s.cause == nil
	if first {
		s.cause = cause
		close(s.ended)
	}
	s.mu.Unlock()
	if first {
		s.pipes.close()
	}
}
