package target

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nines/nines/internal/secret"
)

// Self is the value of a repair key that leaves the repair to the system.
const Self = "self"

// Unopened, embedded in a Spec, lets it stand where an injector.Fault does. It
// has no host yet, so its methods refuse: the injector drives what Open returns.
type Unopened struct{}

var errUnopened = errors.New("a built-in fault works only through an injector, which has its hosts")

// Fail refuses.
func (Unopened) Fail(context.Context) error { return errUnopened }

// Repair refuses.
func (Unopened) Repair(context.Context) error { return errUnopened }

// Check refuses.
func (Unopened) Check(context.Context) error { return errUnopened }

// Repairable refuses a stanza that gives no way to undo its fault. Only a run
// does, since the file can still be solved. A Spec says so with a method of the
// same name.
func Repairable(fault any) error {
	if stanza, ok := fault.(interface{ Repairable() error }); ok {
		return stanza.Repairable()
	}
	return nil
}

// CopyKey is the key of a stanza that may list an item for each copy of a
// component: host, unless the Spec has a method of the same name.
func CopyKey(fault any) string {
	if stanza, ok := fault.(interface{ CopyKey() string }); ok {
		return stanza.CopyKey()
	}
	return "host"
}

// ValidateKeys checks what the kinds' stanzas have in common.
func ValidateKeys(timeout time.Duration, texts ...secret.Text) error {
	if timeout < 0 {
		return errors.New("timeout cannot be negative")
	}
	for _, text := range texts {
		if strings.ContainsRune(text.Literal, 0) {
			return errors.New("a fault's text cannot hold a NUL character")
		}
	}
	return nil
}
