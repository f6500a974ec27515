// Package source says where in a user's input something is, and reports what
// is wrong there.
package source

import (
	"fmt"
	"strconv"
	"strings"
)

// Pos is a place in an input. Line and Column count from 1, and are 0 when
// they are not known. File may also name a flag, such as "--set".
type Pos struct {
	File         string
	Line, Column int
}

// String returns "file:line:column", without the parts that are not known.
func (p Pos) String() string {
	s := p.File
	for _, n := range []int{p.Line, p.Column} {
		if n == 0 {
			break
		}
		if s != "" {
			s += ":"
		}
		s += strconv.Itoa(n)
	}
	return s
}

// Errorf returns an *Error at p.
func (p Pos) Errorf(format string, args ...any) error {
	return &Error{Pos: p, Err: fmt.Errorf(format, args...)}
}

// Error is a mistake in the user's input, as opposed to a failure of the tool
// or of the system under test. The command line exits with 2 on it.
type Error struct {
	Pos Pos
	Err error
}

func (e *Error) Error() string {
	if place := e.Pos.String(); place != "" {
		return place + ": " + e.Err.Error()
	}
	return e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

// Quote returns the user's text as a message shows it: quoted, and cut short.
func Quote(text string) string {
	const limit = 60
	if len(text) > limit {
		return fmt.Sprintf("%q...", strings.ToValidUTF8(text[:limit], ""))
	}
	return fmt.Sprintf("%q", text)
}
