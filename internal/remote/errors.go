package remote

import (
	"fmt"
	"strings"
)

// ExitError is a command that ran and ended with a status other than 0.
type ExitError struct {
	Host   string
	Status int
	// Output is the end of its standard output and error, without secrets.
	Output string
}

func (e *ExitError) Error() string {
	return fmt.Sprintf("on host %s: exit status %d%s", e.Host, e.Status, excerpt(e.Output))
}

// ConnectionError is a host that could not be reached or entered, or whose
// connection was lost.
type ConnectionError struct {
	Host string
	// Sent says that the command had been sent, and so may have run.
	Sent bool
	// Refused says that trying again will not help: a host key, a login, sudo or
	// the configuration was at fault, not the network.
	Refused bool
	Err     error
}

func (e *ConnectionError) Error() string { return fmt.Sprintf("host %s: %v", e.Host, e.Err) }
func (e *ConnectionError) Unwrap() error { return e.Err }

// refusal marks the cause of a ConnectionError as Refused.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

func refuse(format string, args ...any) error { return refusal{fmt.Errorf(format, args...)} }

// excerpt returns the last lines of a command's output, to end a message with.
// Control characters are dropped, since the message goes to a terminal.
func excerpt(output string) string {
	const maxLines, maxBytes = 10, 2000
	output = strings.TrimSpace(strings.Map(func(r rune) rune {
		if r != '\n' && r != '\t' && (r < ' ' || r >= 0x7f && r < 0xa0) {
			return -1
		}
		return r
	}, output[max(0, len(output)-maxBytes):]))
	switch lines := strings.Split(output, "\n"); {
	case output == "":
		return ""
	case len(lines) == 1:
		return ": " + output
	default:
		return ":\n    " + strings.Join(lines[max(0, len(lines)-maxLines):], "\n    ")
	}
}
