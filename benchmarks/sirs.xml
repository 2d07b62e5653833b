<?xml version="1.0" encoding="UTF-8"?>
<!-- The built-in sirs model with its defaults, in SBML for libroadrunner. -->
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="sirs">
    <listOfCompartments><compartment id="town" size="1"/></listOfCompartments>
    <listOfSpecies>
      <species id="S" compartment="town" initialAmount="199" hasOnlySubstanceUnits="true"/>
      <species id="I" compartment="town" initialAmount="1" hasOnlySubstanceUnits="true"/>
      <species id="R" compartment="town" initialAmount="0" hasOnlySubstanceUnits="true"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="beta" value="0.3"/>
      <parameter id="gamma" value="0.1"/>
      <parameter id="immunity" value="183"/>
      <parameter id="nu" value="0"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="infection" reversible="false">
        <listOfReactants><speciesReference species="S"/></listOfReactants>
        <listOfProducts><speciesReference species="I"/></listOfProducts>
        <listOfModifiers><modifierSpeciesReference species="R"/></listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><divide/>
              <apply><times/><ci>beta</ci><ci>S</ci><ci>I</ci></apply>
              <apply><plus/><ci>S</ci><ci>I</ci><ci>R</ci></apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="recovery" reversible="false">
        <listOfReactants><speciesReference species="I"/></listOfReactants>
        <listOfProducts><speciesReference species="R"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>gamma</ci><ci>I</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="waning" reversible="false">
        <listOfReactants><speciesReference species="R"/></listOfReactants>
        <listOfProducts><speciesReference species="S"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><divide/><ci>R</ci><ci>immunity</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="booster" reversible="false">
        <listOfReactants><speciesReference species="S"/></listOfReactants>
        <listOfProducts><speciesReference species="R"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>nu</ci><ci>S</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
