// Package verify holds the few checks that tests share and testify lacks.
package verify

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Must returns the value of a call that a test has no reason to see fail.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// IsNear reports whether got is within a share of want. Zero and the infinities
// are near only themselves, and NaN is near nothing.
func IsNear(got, want, share float64) bool {
	return got == want || !math.IsInf(want, 0) && math.Abs(got-want) <= share*math.Abs(want)
}

// Near fails the test unless got [IsNear] want.
func Near(t testing.TB, what string, got, want, share float64) {
	t.Helper()
	if !IsNear(got, want, share) {
		t.Errorf("%s = %.16g, want %.16g within a share of %g", what, got, want, share)
	}
}

// Text fails the test unless the text has every part.
func Text(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		assert.Contains(t, text, part)
	}
}

// Error fails the test unless there is an error, whose message has every part.
func Error(t testing.TB, err error, parts ...string) {
	t.Helper()
	require.Error(t, err, "want one with %q", parts)
	Text(t, err.Error(), parts...)
}
