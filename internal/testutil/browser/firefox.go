package browser

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/peers"
)

// firefox speaks Marionette, Firefox's own protocol: each message is its length, a
// colon and a JSON array.
type firefox struct {
	conn   net.Conn
	reader *bufio.Reader
}

const preferences = `user_pref("marionette.port", 0);
user_pref("network.dns.disabled", true);
user_pref("network.trr.mode", 5);
user_pref("network.proxy.type", 0);
user_pref("network.captive-portal-service.enabled", false);
user_pref("network.connectivity-service.enabled", false);
user_pref("fission.autostart", false);
`

func newFirefox(t *testing.T) firefox {
	t.Helper()
	program, profile := peers.Program(t, "firefox-esr"), t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(profile, "user.js"), []byte(preferences), 0o600))
	cmd := exec.Command(program, "--headless", "--marionette", "--no-remote", "--profile", profile)
	cmd.Env = append(os.Environ(), "HOME="+profile)
	require.NoError(t, cmd.Start())
	var f firefox
	t.Cleanup(func() {
		if f.conn == nil || f.call("Marionette:Quit", struct{}{}, nil) != nil {
			_ = cmd.Process.Kill()
		}
		_ = cmd.Wait() // however it ended, it has let go of its profile
	})
	for deadline := time.Now().Add(3 * time.Minute); f.conn == nil; time.Sleep(50 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "Firefox did not start")
		if port, err := os.ReadFile(filepath.Join(profile, "MarionetteActivePort")); err == nil && len(port) > 0 {
			f.conn, _ = net.Dial("tcp", "127.0.0.1:"+strings.TrimSpace(string(port)))
		}
	}
	f.reader = bufio.NewReader(f.conn)
	_, err := f.receive() // its greeting
	require.NoError(t, cmp.Or(err, f.call("WebDriver:NewSession", struct{}{}, nil)))
	return f
}

func (f firefox) receive() ([]byte, error) {
	var length int
	if _, err := fmt.Fscanf(f.reader, "%d:", &length); err != nil {
		return nil, err
	}
	message := make([]byte, length)
	_, err := io.ReadFull(f.reader, message)
	return message, err
}

// call sends a command, and puts the text that it gives in value, unless that is nil.
func (f firefox) call(command string, parameters any, value *string) error {
	request, err := json.Marshal([]any{0, 1, command, parameters})
	if err = cmp.Or(err, f.conn.SetDeadline(time.Now().Add(3*time.Minute))); err != nil {
		return err
	}
	if _, err := fmt.Fprintf(f.conn, "%d:%s", len(request), request); err != nil {
		return err
	}
	message, err := f.receive()
	var reply [4]json.RawMessage // its type, its number, an error and a result
	switch err = cmp.Or(err, json.Unmarshal(message, &reply)); {
	case err != nil:
		return err
	case string(reply[2]) != "null":
		return fmt.Errorf("%s: %s", command, reply[2])
	case value == nil:
		return nil
	}
	return json.Unmarshal(reply[3], &struct{ Value *string }{value})
}

func (f firefox) navigate(url string) error {
	return f.call("WebDriver:Navigate", map[string]string{"url": url}, nil)
}

func (f firefox) evaluate(script string) (text string, err error) {
	err = f.call("WebDriver:ExecuteScript", map[string]any{"script": "return " + script, "args": []string{}}, &text)
	return text, err
}

func (f firefox) resize(width, height int) error {
	return f.call("WebDriver:SetWindowRect", map[string]int{"width": max(width, 500) + 20, "height": height}, nil)
}
