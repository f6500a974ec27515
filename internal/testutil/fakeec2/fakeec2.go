// Package fakeec2 is a stand-in for the EC2 API on a loopback port. It speaks the
// query protocol, so tests reach it through the real SDK, and it has what trips
// clients up: transitional states, stale and paged answers, throttling, dry runs
// and batches that fail as a whole. It checks no signature.
package fakeec2

import (
	"fmt"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// Region is the one that the cloud serves, and Isolate sets.
const Region = "test-north-1"

const account = "123456789012"

// Options say how the cloud behaves. The zero value is a quick AWS.
type Options struct {
	// Transition is how long an instance is pending, stopping or shutting down.
	Transition time.Duration
	// PageSize is how many instances a page is drawn from, before any filter is
	// applied: so a page may be empty and not the last. 0 is no limit.
	PageSize int
	// IgnoresDryRun lists the actions that are carried out in spite of DryRun.
	IgnoresDryRun []string
	// Strict refuses to start a running instance or to stop a stopped one, as
	// some compatible clouds do.
	Strict bool
	// Capacity is how many instances there can be before a launch is refused,
	// terminated ones aside. 0 is no limit.
	Capacity int
}

// Instance is a virtual machine. Its zero value is a running one.
type Instance struct {
	ID, State string
	Tags      map[string]string
	// Type is t3.micro by default. Those of the family i3 have local disks.
	Type string
	// RootDevice is ebs by default, or instance-store.
	RootDevice string
	// PublicAddress is auto-assigned, and so is lost in a stop.
	PublicAddress string
	// Key encrypts its volume. With NoGrant, a start falls back to stopped.
	Key     string
	NoGrant bool
	Spot    bool

	settlesAt time.Time
	reason    string
}

// Call is a request that was received, whatever its answer.
type Call struct {
	Action string
	Form   url.Values
	// AccessKey and Region are those that it was signed with.
	AccessKey, Region string
}

type refusal struct {
	action, code string
	left         int
}

// Server is the cloud. It ends with its test.
type Server struct {
	// URL is its endpoint.
	URL string

	options   Options
	mu        sync.Mutex
	instances []*Instance
	calls     []Call
	refusals  []*refusal
	// stale is what the next staleLeft descriptions show.
	stale     []Instance
	staleLeft int
	// launches are the instances made for each client token.
	launches map[string][]*Instance
	// losses are how many answers to each action are still to be lost.
	losses map[string]int
}

// Start returns a cloud with no instances.
func Start(t testing.TB, options Options) *Server {
	s := &Server{options: options, launches: map[string][]*Instance{}, losses: map[string]int{}}
	web := httptest.NewServer(s)
	t.Cleanup(web.Close)
	s.URL = web.URL
	return s
}

// Environment returns NAME=value for static credentials, and for AWS files in dir
// that do not exist yet. With them the SDK never asks a metadata service.
func Environment(dir string) []string {
	return []string{
		"AWS_ACCESS_KEY_ID=AKIDNINESTEST", "AWS_SECRET_ACCESS_KEY=not-a-real-key", "AWS_REGION=" + Region, "AWS_EC2_METADATA_DISABLED=true",
		"AWS_CONFIG_FILE=" + filepath.Join(dir, "config"), "AWS_SHARED_CREDENTIALS_FILE=" + filepath.Join(dir, "credentials"),
	}
}

// Isolate puts Environment in place of all the test's AWS variables, and returns
// the folder of its files.
func Isolate(t testing.TB) string {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	dir := t.TempDir()
	for _, variable := range Environment(dir) {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	return dir
}

// Add makes an instance, and returns its ID.
func (s *Server) Add(instance Instance) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.add(instance).ID
}

func (s *Server) add(instance Instance) *Instance {
	if instance.ID == "" {
		instance.ID = fmt.Sprintf("i-%017x", len(s.instances)+1)
	}
	if instance.State == "" {
		instance.State = "running"
	}
	s.instances = append(s.instances, &instance)
	return &instance
}

func (s *Server) find(id string) *Instance {
	if i := slices.IndexFunc(s.instances, func(i *Instance) bool { return i.ID == id }); i >= 0 {
		return s.instances[i]
	}
	return nil
}

// State returns an instance's true state.
func (s *Server) State(id string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.settle()
	return s.find(id).State
}

// Set puts an instance in a state. A transitional one lasts until the next Set.
func (s *Server) Set(id, state string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	instance := s.find(id)
	instance.State, instance.settlesAt = state, time.Time{}
}

// Tag replaces an instance's tags.
func (s *Server) Tag(id string, tags map[string]string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.find(id).Tags = tags
}

// Refuse answers an action with an error code, the next so many times.
// RequestLimitExceeded is throttling.
func (s *Server) Refuse(action, code string, times int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusals = append(s.refusals, &refusal{action, code, times})
}

// LoseAnswers carries an action out but drops the connection, the next so many
// times.
func (s *Server) LoseAnswers(action string, times int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.losses[action] = times
}

func (s *Server) loses(action string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.losses[action]--
	return s.losses[action] >= 0
}

// Live returns the instances that are neither terminated nor shutting down.
func (s *Server) Live() []Instance {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(s.snapshot(), func(i Instance) bool { return i.State == "terminated" || i.State == "shutting-down" })
}

// Lag makes the next so many descriptions show the cloud as it is now.
func (s *Server) Lag(times int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.settle()
	s.stale, s.staleLeft = s.snapshot(), times
}

// Calls returns the requests for an action that were not dry runs; or, for the
// action "", every request.
func (s *Server) Calls(action string) []Call {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.calls), func(c Call) bool {
		return action != "" && (c.Action != action || c.Form.Get("DryRun") == "true")
	})
}

func (s *Server) snapshot() []Instance {
	instances := make([]Instance, len(s.instances))
	for i, instance := range s.instances {
		instances[i] = *instance
	}
	return instances
}

// enter begins a transitional state.
func (s *Server) enter(instance *Instance, state string) {
	instance.State, instance.settlesAt = state, time.Now().Add(s.options.Transition)
}

// settle ends the transitions that are due.
func (s *Server) settle() {
	after := map[string]string{"pending": "running", "stopping": "stopped", "shutting-down": "terminated"}
	for _, instance := range s.instances {
		if !instance.settlesAt.IsZero() && !time.Now().Before(instance.settlesAt) {
			instance.State, instance.settlesAt = after[instance.State], time.Time{}
			if instance.State == "running" && instance.NoGrant {
				instance.State, instance.reason = "stopped", "Client.InternalError: Client error on launch"
			}
		}
	}
}
