package fakeec2

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// answer has the elements of every action's response.
type answer struct {
	XMLName      xml.Name
	Reservations []reservation  `xml:"reservationSet>item"`
	NextToken    string         `xml:"nextToken,omitempty"`
	Instances    []instanceItem `xml:"instancesSet>item"`
	Volumes      []volumeItem   `xml:"volumeSet>item"`
	Types        []typeItem     `xml:"instanceTypeSet>item"`
}

type reservation struct {
	Owner     string         `xml:"ownerId"`
	Instances []instanceItem `xml:"instancesSet>item"`
}

type instanceItem struct {
	ID         string     `xml:"instanceId"`
	State      *stateItem `xml:"instanceState"`
	Previous   *stateItem `xml:"previousState"`
	Current    *stateItem `xml:"currentState"`
	Type       string     `xml:"instanceType,omitempty"`
	RootDevice string     `xml:"rootDeviceType,omitempty"`
	Reason     string     `xml:"stateReason>message,omitempty"`
	Lifecycle  string     `xml:"instanceLifecycle,omitempty"`
	Volume     string     `xml:"blockDeviceMapping>item>ebs>volumeId,omitempty"`
	Tags       []tagItem  `xml:"tagSet>item"`
	Cards      []cardItem `xml:"networkInterfaceSet>item"`
}

type stateItem struct {
	Code int    `xml:"code"`
	Name string `xml:"name"`
}

type tagItem struct {
	Key   string `xml:"key"`
	Value string `xml:"value"`
}

type cardItem struct {
	Address string `xml:"association>publicIp"`
	Owner   string `xml:"association>ipOwnerId"`
}

type volumeItem struct {
	Key string `xml:"kmsKeyId,omitempty"`
}

type typeItem struct {
	Name          string `xml:"instanceType"`
	InstanceStore bool   `xml:"instanceStorageSupported"`
}

type apiError struct {
	XMLName xml.Name `xml:"Response"`
	Code    string   `xml:"Errors>Error>Code"`
	Message string   `xml:"Errors>Error>Message"`
}

func refuse(code, format string, args ...any) *apiError {
	return &apiError{Code: code, Message: fmt.Sprintf(format, args...)}
}

func (e *apiError) status() int {
	return cmp.Or(map[string]int{
		"DryRunOperation": http.StatusPreconditionFailed, "UnauthorizedOperation": http.StatusForbidden, "AuthFailure": http.StatusUnauthorized,
		"RequestLimitExceeded": http.StatusServiceUnavailable, "InsufficientInstanceCapacity": http.StatusInternalServerError,
	}[e.Code], http.StatusBadRequest)
}

func newState(name string) *stateItem {
	return &stateItem{16 * slices.Index([]string{"pending", "running", "shutting-down", "terminated", "stopping", "stopped"}, name), name}
}

func (i Instance) item() instanceItem {
	item := instanceItem{ID: i.ID, State: newState(i.State), Type: cmp.Or(i.Type, "t3.micro"), RootDevice: cmp.Or(i.RootDevice, "ebs")}
	for _, key := range slices.Sorted(maps.Keys(i.Tags)) {
		item.Tags = append(item.Tags, tagItem{key, i.Tags[key]})
	}
	item.Reason, item.Volume = i.reason, "vol"+strings.TrimPrefix(i.ID, "i")
	if i.Spot {
		item.Lifecycle = "spot"
	}
	if i.PublicAddress != "" {
		item.Cards = []cardItem{{i.PublicAddress, "amazon"}}
	}
	return item
}

// ServeHTTP answers one request of the query protocol.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := r.ParseForm(); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	call := Call{Action: r.Form.Get("Action"), Form: r.Form}
	_, credential, _ := strings.Cut(r.Header.Get("Authorization"), "Credential=")
	if scope := strings.Split(credential, "/"); len(scope) > 2 {
		call.AccessKey, call.Region = scope[0], scope[2]
	}
	w.Header().Set("Content-Type", "text/xml")
	result, failure := s.serve(call)
	if s.loses(call.Action) {
		panic(http.ErrAbortHandler)
	}
	if failure != nil {
		w.WriteHeader(failure.status())
		_ = xml.NewEncoder(w).Encode(failure) // the client may have gone
		return
	}
	result.XMLName.Local = call.Action + "Response"
	_ = xml.NewEncoder(w).Encode(result)
}

// numbered returns the values of PREFIX.1SUFFIX, PREFIX.2SUFFIX and so on.
func numbered(form url.Values, prefix, suffix string) (values []string) {
	for {
		key := fmt.Sprintf("%s.%d%s", prefix, len(values)+1, suffix)
		if !form.Has(key) {
			return values
		}
		values = append(values, form.Get(key))
	}
}
