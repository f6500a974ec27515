# nines_facts is the filters' first priority, and then each interface. One that had
# no clsact qdisc to hang filters on ends with a colon, and is left with none.

# nines_netem_ready PRIORITY INTERFACE... sets nines_facts. It tries the kernel's
# parts in a network namespace of its own.
nines_netem_ready() {
	nines_need tc
	nines_need ip
	nines_need unshare
	unshare -n sh -ec 'ip link add name trial type ifb; tc qdisc add dev trial root netem; tc qdisc add dev lo clsact
		tc filter add dev lo egress protocol ip flower action mirred egress redirect dev trial
		tc filter add dev lo egress protocol ip flower action pass' ||
		nines_stop "netem needs root, and the kernel modules ifb, sch_netem, sch_ingress, cls_flower, act_gact and act_mirred"
	nines_facts=$1
	shift
	for nines_device; do
		nines_qdiscs=$(tc qdisc show dev "$nines_device") || return
		case $nines_qdiscs in
		*"qdisc ingress"*) nines_stop "$nines_device has an ingress qdisc, which leaves no room for the filters: give another interface" ;;
		*"qdisc clsact"*) nines_facts="$nines_facts $nines_device" ;;
		*) nines_facts="$nines_facts $nines_device:" ;;
		esac
	done
}

# nines_netem_locked COMMAND... keeps one fault from taking away the qdisc that
# another is just then hanging its filters on.
nines_netem_locked() { (flock 7 && "$@") 7</proc/self/ns/net; }

# nines_netem_add runs the tc commands on its input.
nines_netem_add() { nines_netem_locked nines_netem_hang; }

nines_netem_hang() {
	for nines_device in ${nines_facts#* }; do tc qdisc add dev "${nines_device%:}" clsact 2>/dev/null; done
	tc -batch -
}

# nines_netem_remove MARK removes the filters first: they would drop every packet
# that they diverted to a device that had gone.
nines_netem_remove() {
	nines_netem_locked nines_netem_unhang "$1" || return
	for nines_device in "$1"i "$1"o; do
		! ip link show "$nines_device" >/dev/null 2>&1 || ip link delete "$nines_device" || return
	done
}

nines_netem_unhang() {
	for nines_device in ${nines_facts#* }; do
		nines_name=${nines_device%:}
		for nines_hook in ingress egress; do for nines_step in 2 3 0 1; do
			echo "filter delete dev $nines_name $nines_hook pref $((${nines_facts%% *} + nines_step))"
		done; done | tc -force -batch - 2>/dev/null
		nines_left=$(printf 'filter show dev %s %s\n' "$nines_name" ingress "$nines_name" egress | tc -force -batch - 2>/dev/null)
		case $nines_left in
		*"$1"*) nines_stop "the filters on $nines_name could not be removed" ;;
		'') [ "$nines_device" = "$nines_name" ] || tc qdisc delete dev "$nines_name" clsact 2>/dev/null ;;
		esac
	done
	return 0
}
