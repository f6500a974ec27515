package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nines/nines/internal/experiment"
	"github.com/nines/nines/internal/input/source"
)

// The exit codes are a contract with users' scripts.
const (
	exitOK           = 0
	exitFailed       = 1
	exitUsage        = 2
	exitRefuted      = 3
	exitInconclusive = 4
	exitStillBroken  = 5
	exitInterrupted  = 130
)

// exitError ends a command with a given code. With no err, the command has
// already said all there is to say.
type exitError struct {
	code int
	err  error
}

func (e *exitError) Error() string {
	if e.err == nil {
		return ""
	}
	return e.err.Error()
}

func (e *exitError) Unwrap() error { return e.err }

func usageError(format string, args ...any) error {
	return &exitError{exitUsage, fmt.Errorf(format, args...)}
}

// explain returns the exit code and the message for a command's error.
func explain(ctx context.Context, err error) (code int, message string) {
	if err == nil {
		return exitOK, ""
	}
	if _, ok := errors.AsType[*experiment.BrokenError](err); ok {
		return exitStillBroken, err.Error()
	}
	if exit, ok := errors.AsType[*exitError](err); ok {
		return exit.code, err.Error()
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return exitInterrupted, strings.ReplaceAll(err.Error(), context.Canceled.Error(), "interrupted")
	}
	if _, ok := errors.AsType[*source.Error](err); ok {
		return exitUsage, err.Error()
	}
	return exitFailed, err.Error()
}
