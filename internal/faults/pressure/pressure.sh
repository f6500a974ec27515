# nines_facts is the control group's folder, and then FILE=VALUE for each limit as
# it was found, with a comma for a space.

# nines_container_group ENGINE NAME prints the path of a container's control group,
# not that of a group inside it.
nines_container_group() {
	nines_found=$("$1" container inspect --format '{{.State.Pid}} {{.ID}}' -- "$2") || return
	while IFS=: read -r nines_number _ nines_path; do
		case $nines_number:$nines_path in 0:*"${nines_found#* }"*)
			nines_rest=${nines_path#*"${nines_found#* }"}
			printf '%s\n' "${nines_path%"$nines_rest"}${nines_rest%%/*}" ;;
		esac
	done <"/proc/${nines_found%% *}/cgroup"
	return 0
}

# nines_group_ready FILE... sets nines_facts, for the group at nines_path.
nines_group_ready() {
	nines_path=${nines_path#/sys/fs/cgroup}
	nines_path=${nines_path#/}
	nines_path=/${nines_path%/}
	nines_facts=/sys/fs/cgroup$nines_path
	case $nines_path/ in
	//) nines_stop "it has no control group: is it running?" ;;
	*[[:space:]]* | *//* | */../* | */./*) nines_stop "the control group's path has a space, two slashes or a dot in place of a name" ;;
	esac
	[ -e "$nines_facts/cgroup.controllers" ] || nines_stop "$nines_facts is not a control group of version 2"
	for nines_parent in $$ $nines_controller; do
		[ "$nines_parent" = 0 ] || while IFS=: read -r _ _ nines_own; do
			case $nines_own/ in "$nines_path"/*) nines_stop "refusing to starve $nines_path: nines or its connection runs inside it" ;; esac
		done <"/proc/$nines_parent/cgroup"
	done
	nines_group=$nines_facts
	for nines_file; do
		[ -e "$nines_group/$nines_file" ] ||
			nines_stop "the ${nines_file%.*} controller is off for $nines_path: for a unit, run systemctl set-property UNIT CPUWeight=100 IOAccounting=yes MemoryAccounting=yes"
		[ -w "$nines_group/$nines_file" ] || nines_stop "changing $nines_file needs root: set sudo: true on the host"
		nines_read_limit "$nines_file"
		[ "$nines_file" != io.max ] || [ -z "$nines_value" ] || nines_stop "$nines_path has limits on its disks already"
		nines_facts="$nines_facts $nines_file=$nines_value"
	done
}

nines_read_limit() {
	nines_value= nines_rest=
	read -r nines_value nines_rest <"$nines_group/$1"
	nines_value=$nines_value${nines_rest:+,$nines_rest}
}

# nines_find_group fails once the group has gone, and its limits with it.
nines_find_group() {
	nines_group=${nines_facts%% *}
	[ -d "$nines_group" ] || ! echo "$nines_group has gone: if another fault stops what was in it, add depends_on"
}

# nines_limit_disks BYTES|max succeeds if any disk takes the limit.
nines_limit_disks() {
	nines_any=
	for nines_disk in /sys/block/*/dev; do
		read -r nines_number <"$nines_disk" && echo "$nines_number rbps=$1 wbps=$1" 2>/dev/null >"$nines_group/io.max" && nines_any=yes
	done
	[ -n "$nines_any" ] || ! echo "no disk takes a limit"
}

nines_has_its_limits() {
	nines_find_group || return 0
	for nines_old in ${nines_facts#* }; do
		nines_read_limit "${nines_old%%=*}"
		[ "$nines_value" = "${nines_old#*=}" ] || return
	done
}

nines_restore_limits() {
	nines_find_group || return 0
	for nines_old in ${nines_facts#* }; do
		case $nines_old in
		io.max=*) nines_limit_disks max ;;
		*) (IFS=,; echo ${nines_old#*=} >"$nines_group/${nines_old%%=*}") ;;
		esac || return
	done
}
