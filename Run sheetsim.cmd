@echo off
rem Drop a workbook on this file, or double-click it and choose one. See docs\starting.md.
setlocal DisableDelayedExpansion
set "HERE=%~dp0"
set "SHEETSIM_LAUNCHER=%~nx0"
rem A program that lies beside the workbook must not be taken for Python.
set "NoDefaultCurrentDirectoryInExePath=1"

rem Explorer quotes only names with a space, so cmd.exe cuts one such as R&D.xlsx in two.
rem The whole command line is handed on as text, for sheetsim to find the names in.
setlocal EnableDelayedExpansion
set "SHEETSIM_COMMAND_LINE=!CMDCMDLINE!"
setlocal DisableDelayedExpansion
rem The line names this file only where cmd.exe was started just for it, as Explorer does.
set "OWN_WINDOW="
set SHEETSIM_COMMAND_LINE| "%SystemRoot%\System32\find.exe" "%SHEETSIM_LAUNCHER%" >nul
if "%ERRORLEVEL%"=="0" set "OWN_WINDOW=1"

set "CHECK=import sys; sys.exit(sys.version_info < (3, 11))"
set "PYTHON=py -3"
%PYTHON% -c "%CHECK%" >nul 2>nul
if "%ERRORLEVEL%"=="0" goto run
set "PYTHON=python"
%PYTHON% -c "%CHECK%" >nul 2>nul
if "%ERRORLEVEL%"=="0" goto run
echo sheetsim needs Python 3.11 or newer, which is free.
echo Get it from https://www.python.org/downloads/ and then try again.
echo The workbooks in the folder workbooks\ready work without it.
set "STATUS=1"
goto finish

:run
if defined OWN_WINDOW goto dropped
set "SHEETSIM_COMMAND_LINE="
%PYTHON% "%HERE%scripts\env.py" launch %*
set "STATUS=%ERRORLEVEL%"
goto finish

:dropped
%PYTHON% "%HERE%scripts\env.py" launch
set "STATUS=%ERRORLEVEL%"

:finish
if not "%STATUS%"=="0" pause
rem Without /b, cmd.exe ends here, and never runs what follows an & in a name as a command.
if defined OWN_WINDOW exit %STATUS%
exit /b %STATUS%
