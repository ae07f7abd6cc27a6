<?xml version="1.0" encoding="UTF-8"?>

<tlsStates xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/tlsstates_file.xsd">
    <tlsState time="0.00" id="r0c0" programID="online" phase="0" state="GGgrrrGGgrrr"/>
    <tlsState time="5.00" id="r0c0" programID="online" phase="0" state="yyyrrryyyrrr"/>
    <tlsState time="8.00" id="r0c0" programID="online" phase="0" state="rrrGGgrrrGGg"/>
    <tlsState time="13.00" id="r0c0" programID="online" phase="0" state="rrryyyrrryyy"/>
    <tlsState time="16.00" id="r0c0" programID="online" phase="0" state="GGgrrrGGgrrr"/>
    <tlsState time="21.00" id="r0c0" programID="online" phase="0" state="yyyrrryyyrrr"/>
    <tlsState time="24.00" id="r0c0" programID="online" phase="0" state="rrrGGgrrrGGg"/>
    <tlsState time="29.00" id="r0c0" programID="online" phase="0" state="rrryyyrrryyy"/>
    <tlsState time="32.00" id="r0c0" programID="online" phase="0" state="GGgrrrGGgrrr"/>
    <tlsState time="40.00" id="r0c0" programID="online" phase="0" state="yyyrrryyyrrr"/>
    <tlsState time="43.00" id="r0c0" programID="online" phase="0" state="rrrGGgrrrGGg"/>
    <tlsState time="54.00" id="r0c0" programID="online" phase="0" state="rrryyyrrryyy"/>
    <tlsState time="57.00" id="r0c0" programID="online" phase="0" state="GGgrrrGGgrrr"/>
    <tlsState time="66.00" id="r0c0" programID="online" phase="0" state="yyyrrryyyrrr"/>
    <tlsState time="69.00" id="r0c0" programID="online" phase="0" state="rrrGGgrrrGGg"/>
</tlsStates>
