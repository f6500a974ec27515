package main

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/nines/nines/internal/outfile"
	"github.com/nines/nines/scenarios"
)

// checkOutputs refuses, before any long work, a file that could not be written,
// that the scenario is read from, or that two outputs would share.
func checkOutputs(s *scenarios.Scenario, paths ...string) error {
	for i, path := range paths {
		if path == "" || path == "-" {
			continue
		}
		if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() {
			return usageError("cannot write %s: there is no folder %s", path, filepath.Dir(path))
		}
		if slices.ContainsFunc(paths[:i], func(other string) bool { return overwrites(path, other) }) {
			return usageError("%s is named twice, so one output would overwrite the other", path)
		}
		if err := checkNotInput(s, path); err != nil {
			return err
		}
	}
	return nil
}

// overwrites is false for a device such as /dev/null, which may take any number
// of outputs.
func overwrites(path, other string) bool {
	info, err := os.Stat(path)
	return filepath.Clean(path) == filepath.Clean(other) && (err != nil || info.Mode().IsRegular())
}

func checkNotInput(s *scenarios.Scenario, path string) error {
	if path != "" && s != nil && s.Reads(path) {
		return usageError("%s is an input, and would be overwritten", path)
	}
	return nil
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

func writeIfNamed(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	return outfile.Replace(path, write)
}

// checkedWriter keeps the first error of a writer, so that a command whose results
// were lost to a full disk does not exit with 0. A reader that has seen enough and
// closed its pipe is no error.
type checkedWriter struct {
	out io.Writer
	err error
}

func (w *checkedWriter) Write(text []byte) (int, error) {
	n, err := w.out.Write(text)
	if w.err == nil && !errors.Is(err, syscall.EPIPE) {
		w.err = err
	}
	return n, err
}
