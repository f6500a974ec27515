//go:build unix

package sshd

import "syscall"

// inGroup starts a process in a process group, or in a new one if that is 0.
func inGroup(group int) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pgid: group}
}
