package secret

import (
	"cmp"
	"errors"
	"maps"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// minPart keeps a part of a value, such as the "/" of a URL, from
// garbling every message. A whole value is removed however short it is.
const minPart = 4

// Redactor replaces the values of variables with "${NAME}" in messages and
// command output. The zero value is ready, and is safe for concurrent use. A
// nil Redactor removes nothing.
type Redactor struct {
	mu       sync.RWMutex
	names    map[string]string // a spelling of a value, to "${NAME}"
	replacer *strings.Replacer
	// commands are the values of several words, to "${NAME}".
	commands map[string]string
}

// Resolve is text.Resolve, and remembers the value for Redact.
func (r *Redactor) Resolve(text Text) (string, error) {
	value, err := text.Resolve()
	if err != nil || text.Env == "" || r == nil {
		return value, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.names == nil {
		r.names, r.commands = map[string]string{}, map[string]string{}
	}
	if strings.ContainsAny(strings.TrimSpace(value), " \t\n=;") {
		r.commands[value] = text.String()
	}
	for _, spelling := range spellings(value) {
		if _, known := r.names[spelling]; !known {
			r.names[spelling], r.replacer = text.String(), nil
		}
	}
	return value, nil
}

// Add remembers the values of those texts that are variables and are set.
func (r *Redactor) Add(texts ...Text) {
	for _, text := range texts {
		_, _ = r.Resolve(text) // an unset variable has no value to hide
	}
}

// Redact returns message without the remembered values.
func (r *Redactor) Redact(message string) string {
	if r == nil {
		return message
	}
	r.mu.RLock()
	replacer, empty := r.replacer, len(r.names) == 0
	r.mu.RUnlock()
	if empty {
		return message
	}
	if replacer == nil {
		replacer = r.build()
	}
	return replacer.Replace(message)
}

func (r *Redactor) build() *strings.Replacer {
	r.mu.Lock()
	defer r.mu.Unlock()
	// The first pair that matches wins, so the longest goes first. A name
	// stands for itself, so that redacting twice changes nothing.
	names := maps.Clone(r.names)
	for _, name := range r.names {
		names[name] = name
	}
	var pairs []string
	for _, spelling := range slices.SortedFunc(maps.Keys(names), func(a, b string) int {
		return cmp.Or(len(b)-len(a), strings.Compare(a, b))
	}) {
		pairs = append(pairs, spelling, names[spelling])
	}
	r.replacer = strings.NewReplacer(pairs...)
	return r.replacer
}

// Error returns err with its message redacted. errors.Is and errors.As still
// see its causes, but Unwrap does not reach their messages.
func (r *Redactor) Error(err error) error {
	if err == nil {
		return nil
	}
	message := r.Redact(err.Error())
	if message == err.Error() {
		return err
	}
	return &redactedError{message, err}
}

type redactedError struct {
	message string
	cause   error
}

func (e *redactedError) Error() string        { return e.message }
func (e *redactedError) Is(target error) bool { return errors.Is(e.cause, target) }
func (e *redactedError) As(target any) bool   { return errors.As(e.cause, target) }

// spellings lists the forms in which a value turns up in messages: quoted by
// Go or for a shell, escaped for a URL, or taken apart by a library.
func spellings(value string) []string {
	quoted := strconv.Quote(value)
	all := []string{
		value, quoted[1 : len(quoted)-1], url.QueryEscape(value), url.PathEscape(value),
		strings.ReplaceAll(value, "'", `'\''`), strings.ReplaceAll(value, "'", `'"'"'`),
	}
	for _, part := range parts(value) {
		if part = strings.TrimSpace(part); len(part) >= minPart {
			all = append(all, part)
		}
	}
	return all
}

// parts returns the lines of a value, the token of an Authorization header,
// and the pieces of a URL or of [user@]host[:port].
func parts(value string) []string {
	all := strings.Split(value, "\n")
	for _, scheme := range []string{"Bearer ", "Basic "} {
		all = append(all, strings.TrimPrefix(value, scheme))
	}
	if u, err := url.Parse(value); err == nil && u.Host != "" {
		password, _ := u.User.Password()
		all = append(all, u.Host, u.Hostname(), u.User.Username(), password, u.Path, u.EscapedPath(), u.RawQuery)
		return all
	}
	address := value[strings.LastIndex(value, "@")+1:]
	if host, _, err := net.SplitHostPort(address); err == nil {
		all = append(all, host)
	}
	return append(all, address)
}
