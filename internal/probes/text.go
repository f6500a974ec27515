package probes

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"regexp/syntax"
	"strconv"
	"strings"

	"github.com/nines/nines/internal/secret"
)

// parser reads the text of one key. Its errors never repeat the text, which may
// be secret.
type parser[T any] func(text string) (T, error)

// checkKey parses a key that is written out. One that is absent or a variable
// passes.
func checkKey[T any](key string, text secret.Text, parse parser[T]) error {
	if text.Env != "" || text.IsZero() {
		return nil
	}
	if _, err := parse(text.Literal); err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}

// keys resolves and parses the keys of a stanza, and keeps the first error.
type keys struct {
	secrets *secret.Redactor
	err     error
}

// readKey returns the zero value for a key that is absent or wrong.
func readKey[T any](k *keys, key string, text secret.Text, parse parser[T]) (value T) {
	if text.IsZero() || k.err != nil {
		return value
	}
	resolved, err := k.secrets.Resolve(text)
	if err == nil {
		value, err = parse(resolved)
	}
	if err != nil {
		k.err = fmt.Errorf("%s: %w", key, err)
	}
	return value
}

func needKey(key string, text secret.Text) error {
	if text.IsZero() {
		return fmt.Errorf("the key %q is missing", key)
	}
	return nil
}

func verbatim(text string) (string, error) { return text, nil }

func parsePattern(text string) (*regexp.Regexp, error) {
	pattern, err := regexp.Compile(text)
	if invalid, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, fmt.Errorf("not a regular expression: %s", invalid.Code)
	}
	return pattern, err
}

func parseAddress(text string) (string, error) {
	host, port, err := net.SplitHostPort(text)
	if err != nil || host == "" || strings.ContainsAny(text, "/ \t\r\n") {
		return "", errors.New("expected host:port, with an IPv6 address in brackets")
	}
	return text, checkPort(port)
}

func checkPort(port string) error {
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 {
		return errors.New("the port must be a number from 1 to 65535")
	}
	return nil
}
