package fakeec2

import (
	"cmp"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
)

// moves gives, for each action, the states that allow it and the state that it
// then enters, or "" for none.
var moves = map[string]map[string]string{
	"StartInstances":  {"stopped": "pending", "pending": "", "running": ""},
	"StopInstances":   {"running": "stopping", "stopping": "", "stopped": ""},
	"RebootInstances": {"running": ""},
	"TerminateInstances": {
		"pending": "shutting-down", "running": "shutting-down", "stopping": "shutting-down", "stopped": "shutting-down",
		"shutting-down": "", "terminated": "",
	},
}

func (s *Server) serve(call Call) (answer, *apiError) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.calls = append(s.calls, call)
	s.settle()
	if call.Region != Region {
		return answer{}, refuse("AuthFailure", "This endpoint serves %s, not %q", Region, call.Region)
	}
	for _, r := range s.refusals {
		if r.action == call.Action && r.left > 0 {
			r.left--
			return answer{}, refuse(r.code, "The request was refused.")
		}
	}
	if call.Form.Get("DryRun") == "true" && !slices.Contains(s.options.IgnoresDryRun, call.Action) {
		return answer{}, refuse("DryRunOperation", "The request would have succeeded.")
	}
	for _, id := range numbered(call.Form, "InstanceId", "") {
		if s.find(id) == nil {
			return answer{}, refuse("InvalidInstanceID.NotFound", "There is no instance '%s'", id)
		}
	}
	switch {
	case call.Action == "DescribeInstances":
		return s.describe(call.Form)
	case call.Action == "DescribeInstanceTypes":
		name := call.Form.Get("InstanceType.1")
		return answer{Types: []typeItem{{name, strings.HasPrefix(name, "i3.")}}}, nil
	case call.Action == "DescribeVolumes":
		instance := s.find("i" + strings.TrimPrefix(call.Form.Get("VolumeId.1"), "vol"))
		if instance == nil {
			return answer{}, refuse("InvalidVolume.NotFound", "There is no such volume")
		}
		return answer{Volumes: []volumeItem{{instance.Key}}}, nil
	case call.Action == "RunInstances":
		return s.launch(call.Form)
	case moves[call.Action] != nil:
		return s.move(call.Action, numbered(call.Form, "InstanceId", ""))
	}
	return answer{}, refuse("InvalidAction", "There is no action %s", call.Action)
}

// move changes all the instances, or none.
func (s *Server) move(action string, ids []string) (result answer, _ *apiError) {
	for _, id := range ids {
		instance := s.find(id)
		next, allowed := moves[action][instance.State]
		if !allowed || s.options.Strict && next == "" && action != "RebootInstances" {
			return result, refuse("IncorrectInstanceState", "The instance '%s' is %s", id, instance.State)
		}
		if action == "StopInstances" && instance.RootDevice == "instance-store" {
			return result, refuse("UnsupportedOperation", "The instance '%s' has no EBS root volume", id)
		}
	}
	for _, id := range ids {
		instance := s.find(id)
		previous := instance.State
		if next := moves[action][previous]; next != "" {
			s.enter(instance, next)
			instance.PublicAddress = ""
		}
		result.Instances = append(result.Instances, instanceItem{ID: id, Previous: newState(previous), Current: newState(instance.State)})
	}
	return result, nil
}

// launch makes MaxCount instances, but only once for a client token.
func (s *Server) launch(form url.Values) (result answer, _ *apiError) {
	token := form.Get("ClientToken")
	if token == "" || s.launches[token] == nil {
		s.launches[token] = nil
		count, _ := strconv.Atoi(form.Get("MaxCount"))
		taken := slices.DeleteFunc(s.snapshot(), func(i Instance) bool { return i.State == "terminated" })
		if s.options.Capacity > 0 && len(taken)+count > s.options.Capacity {
			return result, refuse("InsufficientInstanceCapacity", "There is no room for the instance.")
		}
		for range count {
			instance := s.add(Instance{Type: form.Get("InstanceType"), Tags: map[string]string{}})
			for i, key := range numbered(form, "TagSpecification.1.Tag", ".Key") {
				instance.Tags[key] = form.Get(fmt.Sprintf("TagSpecification.1.Tag.%d.Value", i+1))
			}
			s.enter(instance, "pending")
			s.launches[token] = append(s.launches[token], instance)
		}
	}
	for _, instance := range s.launches[token] {
		result.Instances = append(result.Instances, instance.item())
	}
	return result, nil
}

func (s *Server) describe(form url.Values) (result answer, _ *apiError) {
	instances := s.snapshot()
	if s.staleLeft > 0 {
		s.staleLeft--
		instances = slices.Clone(s.stale)
	}
	if ids := numbered(form, "InstanceId", ""); len(ids) > 0 {
		if form.Has("MaxResults") {
			return result, refuse("InvalidParameterCombination", "MaxResults cannot go with instance IDs")
		}
		instances = slices.DeleteFunc(instances, func(i Instance) bool { return !slices.Contains(ids, i.ID) })
	}
	from, _ := strconv.Atoi(form.Get("NextToken"))
	most, _ := strconv.Atoi(form.Get("MaxResults"))
	to := min(from+cmp.Or(most, len(instances)), from+cmp.Or(s.options.PageSize, len(instances)), len(instances))
	if to < len(instances) {
		result.NextToken = strconv.Itoa(to)
	}
	for _, instance := range instances[min(from, to):to] {
		if instance.passes(form) {
			result.Reservations = append(result.Reservations, reservation{account, []instanceItem{instance.item()}})
		}
	}
	return result, nil
}

// passes applies the filters tag:KEY, instance-id and instance-state-name, whose
// values may have wildcards.
func (i Instance) passes(form url.Values) bool {
	fields := map[string]string{"instance-id": i.ID, "instance-state-name": i.State}
	for key, value := range i.Tags {
		fields["tag:"+key] = value
	}
	for n, name := range numbered(form, "Filter", ".Name") {
		value, has := fields[name]
		if !has || !slices.ContainsFunc(numbered(form, fmt.Sprintf("Filter.%d.Value", n+1), ""), func(pattern string) bool {
			matches, _ := path.Match(pattern, value)
			return matches
		}) {
			return false
		}
	}
	return true
}
