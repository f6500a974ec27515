// Package neterr reads the errors of network calls.
package neterr

import (
	"errors"
	"net"
	"net/url"
	"runtime"
	"slices"
	"strings"
	"syscall"
)

// Exhausted reports whether an error comes from a lack on this machine, and so
// says nothing of the target.
func Exhausted(err error) bool {
	lacks := []syscall.Errno{syscall.EMFILE, syscall.ENFILE, syscall.EADDRNOTAVAIL, syscall.EADDRINUSE, syscall.ENOBUFS, syscall.ENOMEM}
	if runtime.GOOS == "windows" {
		lacks = append(lacks, 10024, 10048, 10055) // WSAEMFILE, WSAEADDRINUSE, WSAENOBUFS
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return slices.Contains(lacks, errno)
	}
	// The resolver keeps only the text of its socket's error.
	lookup, ok := errors.AsType[*net.DNSError](err)
	return ok && strings.HasSuffix(lookup.Err, syscall.EMFILE.Error())
}

// Bare strips the wrappers in which Go repeats the URL and the address. They may
// be secret, or derived from a secret, and the probe's name says as much.
func Bare(err error) error {
	if wrapper, ok := err.(*url.Error); ok { //nolint:errorlint // only an outermost wrapper can be stripped
		err = wrapper.Err
	}
	if wrapper, ok := err.(*net.OpError); ok && wrapper.Op != "proxyconnect" && wrapper.Op != "remote error" { //nolint:errorlint // as above
		err = wrapper.Err
	}
	return err
}
