package remote

import (
	"os"
	"syscall"
)

func detached() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}

func killGroup(p *os.Process) error { return p.Kill() }

// proxyShell runs a ProxyCommand with no shell, as OpenSSH for Windows does.
func proxyShell(command string) []string {
	words, _ := splitWords(command)
	if len(words) == 0 {
		return []string{command}
	}
	return words
}
