// Command nines tests an availability model against the real system.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/nines/nines/testbed"
)

func main() {
	testbed.Init()
	endings := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		endings = append(endings, syscall.SIGHUP)
	}
	// The handler stays in place to the end, so that a second Ctrl-C cannot cut
	// the repairs short.
	ctx, _ := signal.NotifyContext(context.Background(), endings...)
	os.Exit(execute(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
