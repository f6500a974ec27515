// Package surveys tests the examples of surveys against the real etcd and Redis.
package surveys
