<?xml version="1.0" encoding="UTF-8"?>
<net id="0" netclass="eDSPN" xmlns="http://pdv.cs.tu-berlin.de/TimeNET/schema/eDSPN">
  <place id="0.1" initialMarking="K" type="node"><graphics x="0" y="0"/><label id="0.1.0" text="Free" type="text"><graphics x="0" y="0"/></label></place>
  <place id="0.2" type="node"><graphics x="0" y="0"/><label id="0.2.0" text="New" type="text"><graphics x="0" y="0"/></label></place>
  <place id="0.3" initialMarking="0" type="node"><graphics x="0" y="0"/><label id="0.3.0" text="Queue" type="text"><graphics x="0" y="0"/></label></place>
  <exponentialTransition DTSPNpriority="1" delay="IF #Queue=0: gap; ELSE gap * 1.0;" id="0.4" preemptionPolicy="PRD" serverType="ExclusiveServer" type="node">
    <graphics x="0" y="0"/><label id="0.4.0" text="arrive" type="text"><graphics x="0" y="0"/></label>
  </exponentialTransition>
  <immediateTransition enablingFunction="#New /= 0 AND NOT #Queue &gt;= K;" id="0.5" priority="1" type="node" weight="1">
    <graphics x="0" y="0"/><label id="0.5.0" text="enter" type="text"><graphics x="0" y="0"/></label>
  </immediateTransition>
  <generalTransition delay="UNIFORM(0.1,1.9);" id="0.6" preemptionPolicy="PRD" type="node">
    <graphics x="0" y="0"/><label id="0.6.0" text="serve" type="text"><graphics x="0" y="0"/></label>
  </generalTransition>
  <arc fromNode="0.1" id="0.7" toNode="0.4" type="connector"><inscription id="0.7.0" text="1" type="inscriptionText"><graphics x="0" y="0"/></inscription></arc>
  <arc fromNode="0.4" id="0.8" toNode="0.2" type="connector"/>
  <arc fromNode="0.2" id="0.9" toNode="0.5" type="connector"/>
  <arc fromNode="0.5" id="0.10" toNode="0.3" type="connector"/>
  <arc fromNode="0.3" id="0.11" toNode="0.6" type="connector"/>
  <arc fromNode="0.6" id="0.12" toNode="0.1" type="connector"/>
  <measure expression="E{#Queue};" id="0.13" name="Length" result="" type="text"><graphics x="0" y="0"/></measure>
  <measure expression="100 * P{#Queue&gt;0};" id="0.14" name="Busy" type="text"><graphics x="0" y="0"/></measure>
  <definition defType="int" expression="30" id="0.15" name="K" type="text"><graphics x="0" y="0"/></definition>
  <definition defType="real" expression="4.0" id="0.16" name="gap" type="text"><graphics x="0" y="0"/></definition>
</net>
